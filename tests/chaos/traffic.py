"""The users: they submit flows over HTTP, try again when the API is away, and cancel a few."""

import contextlib
import threading
import time

from skirret import errors
from tests.chaos.evidence import FlowAccount, Submission

PATIENCE_SECS = 120


def insist(request, *arguments, **options):
    """Any answer but a 503 is final: a 500 ends the run."""
    deadline = time.monotonic() + PATIENCE_SECS
    while True:
        try:
            return request(*arguments, **options)
        except (errors.Unreachable, errors.Unavailable):
            if time.monotonic() > deadline:
                raise
        time.sleep(0.2)


class Traffic:
    def __init__(self, client):
        self._client = client
        self._users = {}
        self.submissions = []
        self.mishaps = []
        self.last_end = time.monotonic()

    def under_way(self, *queues):
        self._users = {user: plan for user, plan in self._users.items() if user.is_alive()}
        return sum(not queues or plan.queue in queues for plan in self._users.values())

    def start(self, plan):
        user = threading.Thread(target=self._see_through, args=[plan], daemon=True)
        self._users[user] = plan
        user.start()

    def cancel_slow(self):
        """Cancels the flows whose commands are there only to be hit."""
        for flow in list(self.submissions):
            if flow.plan.is_slow and not flow.cancelled:
                self._cancel(flow)

    def fetch_accounts(self):
        for flow in self.submissions:
            with contextlib.suppress(errors.NotFound):
                flow.account = insist(FlowAccount.fetch, self._client, flow.flow_id)

    def _see_through(self, plan):
        try:
            accepted = insist(self._client.submit, plan.document(), plan.queue, idempotency_key=plan.name)
            self.submissions.append(flow := Submission(plan, accepted.id))
            # A flow that is lost is for the checks to report.
            with contextlib.suppress(errors.NotFound):
                if plan.cancel_after_secs is not None:
                    time.sleep(plan.cancel_after_secs)
                    self._cancel(flow)
                insist(self._client.wait_for_end, flow.flow_id)
            if not plan.is_slow:
                self.last_end = time.monotonic()
        except Exception as error:
            self.mishaps.append(f"The user of {plan.name} got {error!r}")

    def _cancel(self, flow):
        flow.cancelled = True
        with contextlib.suppress(errors.Conflict, errors.NotFound):
            insist(self._client.cancel, flow.flow_id)
