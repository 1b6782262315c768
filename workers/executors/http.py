"""Sends one HTTP request, and in callback mode goes on to wait for an ack."""

from dataclasses import replace

from orchestrator.model.executors.http import HttpConfig
from orchestrator.model.http import METHODS_WITH_BODY
from orchestrator.model.outcomes import Outcome, Succeeded, Waiting
from workers.rest.caller import Caller
from workers.rest.executor import CallingExecutor
from workers.rest.messages import Request

ACK_HEADER = "Skirret-Ack-Url"
# The wait for an ack may have no timeout, but the request before it holds a slot.
DISPATCH_TIMEOUT_SECS = 300


class HttpExecutor(CallingExecutor[HttpConfig]):
    def call(self, caller: Caller, config: HttpConfig) -> Outcome:
        attempt = caller.attempt
        if config.timeout_secs:
            attempt.set_timeout(config.timeout_secs)
        elif attempt.task.plan.waits and attempt.seconds_left() is None:
            attempt.set_timeout(DISPATCH_TIMEOUT_SECS)
        body = attempt.input if config.body is None and config.method in METHODS_WITH_BODY else config.body
        request = Request.carrying(config.method, config.url, config.headers, body)
        calls_back = config.mode == "callback"
        if calls_back:
            request = replace(
                request, headers={**request.headers, ACK_HEADER: attempt.ack_url()}, confined=True
            )
        response = caller.send(replace(request, may_become_get=not calls_back))
        if not response.ok:
            raise caller.refusal(response)
        output = caller.text_output(response)
        if calls_back:
            return Waiting("ack", output)
        return Succeeded(output, caller.spawn_text(response.text(), cut=response.cut))
