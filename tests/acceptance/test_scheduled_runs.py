"""Schedules on the real tick, with two coordinators."""

from datetime import datetime
from pathlib import Path

from tests.support.waiting import wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "scheduled-report.yaml"
PERIOD_SECS = 2


def test_two_coordinators_fire_each_time_once_and_either_may_die(start_stack):
    stack = start_stack(split=True)
    stack.add("coordinator")
    queue = stack.queue()
    body = {"cron": f"*/{PERIOD_SECS} * * * * *", "flow": EXAMPLE.read_text()}
    schedule = stack.http.post(f"/api/v1/queues/{queue}/schedules", json=body).json()

    def runs():
        return stack.http.get(f"/api/v1/queues/{queue}/flows?limit=1000").json()

    wait_for(lambda: len(runs()) >= 3, "three runs")
    stack.parts["coordinator"].kill()
    before = len(runs())
    wait_for(lambda: len(runs()) >= before + 2, "runs from the other coordinator")
    paused = stack.http.put(f"/api/v1/schedules/{schedule['id']}", json={"enabled": False}).json()
    assert (paused["next_run_at"], paused["last_error"]) == (None, None)

    # However late a run is, the nth never comes before the nth due time.
    first_due = datetime.fromisoformat(schedule["next_run_at"])
    for number, flow in enumerate(reversed(runs())):
        assert (
            datetime.fromisoformat(flow["created_at"]) - first_due
        ).total_seconds() >= number * PERIOD_SECS
    flow = stack.wait(paused["last_flow_id"])
    assert flow.state == "succeeded"
    assert stack.http.get(f"/api/v1/flows/{flow.id}/artifacts").json() == ["disk.txt"]
