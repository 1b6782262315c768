"""One run: the storm, the calm after it, and the verdict."""

import contextlib
import itertools
import time
from collections import deque

from skirret import errors
from tests.chaos.checks import violations
from tests.chaos.evidence import Evidence
from tests.chaos.fleet import SLOTS, WORKERS, Fleet
from tests.chaos.ledger import Ledger
from tests.chaos.leftovers import find_leftovers
from tests.chaos.storm import Storm
from tests.chaos.summary import keep_for_diagnosis, print_summary
from tests.chaos.traffic import PATIENCE_SECS, Traffic, insist
from tests.chaos.workload import AMPLE_RETRIES, CONCURRENCY, FOR_EVER, random_plans, slow_plan
from tests.support.waiting import wait_for

FLOWS_AT_ONCE = 12
PROGRESS_SECS = 30


def run(root, seed, task_count, faults, lease_secs, sentinel):
    """Returns whether every promise held."""
    began = time.monotonic()
    root.mkdir(parents=True, exist_ok=True)
    ledger = Ledger(root / "ledger")
    fleet = Fleet(root, ledger, lease_secs, sentinel)
    try:
        fleet.start()
        for queue, concurrency in CONCURRENCY.items():
            config = {
                "concurrency": concurrency,
                "timeout_secs": 3600,
                "backoff": {"fixed": {"delay_ms": 50}},
            }
            with contextlib.suppress(errors.Conflict):
                insist(fleet.client.queues.create, queue, config)
        traffic, storm = Traffic(fleet.client), Storm(fleet, ledger, seed, faults)
        _weather(traffic, storm, random_plans(seed, task_count), lease_secs)
        mishaps = storm.mishaps + traffic.mishaps or _fill_every_slot(traffic, ledger)
        mishaps += _wind_down(traffic)
        traffic.fetch_accounts()
        evidence = Evidence(traffic.submissions, ledger.read(), CONCURRENCY, mishaps=mishaps)
        # After a violation, the store is kept as it is.
        if not any(violations(evidence).values()):
            evidence.leftovers = find_leftovers(fleet)
    finally:
        fleet.close()
    found = violations(evidence)
    print_summary(evidence, storm.struck, found, fleet.logs, time.monotonic() - began)
    keep_for_diagnosis(root, evidence, found)
    return not any(found.values())


def _weather(traffic, storm, plans, lease_secs):
    total = sum(len(plan.all_tasks()) for plan in plans)
    waiting, submitted, slow_names = deque(plans), 0, (f"slow-{n}" for n in itertools.count())
    next_word = time.monotonic() + PROGRESS_SECS
    while not storm.is_over or (waiting and not storm.mishaps and not traffic.mishaps):
        if traffic.under_way("slow") < 2:
            traffic.start(
                slow_plan(next(slow_names), "slow", [AMPLE_RETRIES, 0, AMPLE_RETRIES], 3 * lease_secs)
            )
        if waiting and submitted / total < storm.share_due and traffic.under_way() < FLOWS_AT_ONCE:
            submitted += len(waiting[0].all_tasks())
            traffic.start(waiting.popleft())
        if traffic.under_way() >= FLOWS_AT_ONCE and time.monotonic() - traffic.last_end > PATIENCE_SECS:
            storm.mishaps.append(f"No flow ended for {PATIENCE_SECS} s")
            traffic.last_end = time.monotonic()
        storm.advance(submitted / total if total else 1)
        if time.monotonic() > next_word:
            next_word += PROGRESS_SECS
            print(f"{submitted} tasks submitted, {len(storm.struck)} faults over", flush=True)
        time.sleep(0.02)


def _fill_every_slot(traffic, ledger):
    """A fault that cost a worker a slot for good would show in nothing else."""
    if mishaps := _wind_down(traffic):
        return mishaps
    slots = SLOTS * len(WORKERS)
    traffic.start(slow_plan("roll-call", "wide", [AMPLE_RETRIES] * slots, FOR_EVER))

    def present():
        return sorted(run.worker for run in ledger.read().alive() if run.flow_name == "roll-call")

    try:
        wait_for(lambda: len(present()) >= slots, timeout=PATIENCE_SECS, interval=0.1)
    except AssertionError:
        return [f"After the faults, only these of {slots} slots took work: {present()}"]
    return []


def _wind_down(traffic):
    traffic.last_end = time.monotonic()
    while traffic.under_way() and time.monotonic() - traffic.last_end < PATIENCE_SECS:
        traffic.cancel_slow()
        time.sleep(0.1)
    return [f"{traffic.under_way()} flows did not end"] if traffic.under_way() else []
