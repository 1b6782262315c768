"""Schedules on a real store. A test makes one due by moving its time back."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from orchestrator.coordinator import Coordinator, schedules
from orchestrator.errors import Unavailable
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from tests.support.api import V1, local_api, refusal, shell_flow

# Far from any time at which a test may run.
RARELY = "0 0 0 1 1 * 2100-2199"
FIRST_RUN = "2100-01-01T00:00:00.000Z"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_api(tmp_path_factory.mktemp("api")) as api:
        yield api


@pytest.fixture
def redis(api):
    connection = Connection(api.settings.store_url)
    with connection.redis() as client:
        yield client
    connection.close()


@pytest.fixture
def queue(api):
    return api.queue()


@pytest.fixture
def make_due(redis):
    def make_due(schedule, ago=timedelta(seconds=1)):
        due = round((datetime.now(UTC) - ago).timestamp()) * 1000
        redis.hset(keys.SCHEDULE(schedule["id"]), "due", due)
        redis.zadd(keys.SCHEDULES_DUE(), {schedule["id"]: due})
        return schedule

    return make_due


def create(api, queue, key=None, **fields):
    body = {"cron": RARELY, "flow": shell_flow(), **fields}
    return api.created(f"{V1}/queues/{queue}/schedules", body, **({"key": key} if key else {}))


def reread(api, schedule):
    return api.get(f"{V1}/schedules/{schedule['id']}").json


def change(api, schedule, **fields):
    return api.request("PUT", f"{V1}/schedules/{schedule['id']}", json=fields)


def flows(api, queue):
    return api.get(f"{V1}/queues/{queue}/flows").json


def test_create_list_change_and_delete(api, queue):
    first = create(api, queue, name="new year", timezone="Asia/Tokyo")
    assert (first["queue_id"], first["flow"], first["enabled"]) == (queue, shell_flow(), True)
    assert (first["next_run_at"], first["last_triggered_at"]) == ("2099-12-31T15:00:00.000Z", None)
    second = create(api, queue, enabled=False)
    assert second["next_run_at"] is None
    assert api.get(f"{V1}/queues/{queue}/schedules").json == [first, second]

    paused = change(api, first, enabled=False).json
    assert (paused["name"], paused["next_run_at"]) == ("new year", None)
    sent_back = change(api, first, **{**paused, "enabled": True, "timezone": "UTC", "name": None}).json
    assert (sent_back["name"], sent_back["next_run_at"]) == (None, FIRST_RUN)

    assert api.request("DELETE", f"{V1}/schedules/{first['id']}").status_code == 204
    assert refusal(api.get(f"{V1}/schedules/{first['id']}")) == (404, "schedule_not_found")


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"cron": "0 0 30 2 *"}, "invalid_cron_expression"),
        ({"cron": ["*"]}, "invalid_cron_expression"),
        ({"timezone": "Mars/Olympus"}, "invalid_cron_expression"),
        ({"flow": 5}, "invalid_flow"),
        ({"flow": {"tasks": [{"id": "a", "executor": "noop", "depends_on": ["a"]}]}}, "invalid_graph"),
        ({"enable": False}, "invalid_request"),
    ],
)
def test_a_mistake_changes_nothing(api, queue, fields, code):
    schedule = create(api, queue)
    response = api.post(f"{V1}/queues/{queue}/schedules", {"cron": RARELY, "flow": shell_flow(), **fields})
    assert refusal(response) == refusal(change(api, schedule, name="changed", **fields)) == (400, code)
    assert api.get(f"{V1}/queues/{queue}/schedules").json == [schedule]


def test_a_run_is_recorded_and_keeps_the_text_of_numbers(api, queue, make_due):
    body = f"cron: {RARELY}\nflow:\n  tasks:\n    - {{id: 1.10, executor: noop}}\n"
    schedule = api.request("POST", f"{V1}/queues/{queue}/schedules", data=body).json
    make_due(schedule)
    schedules.fire_due(api.app.coordinator)
    [flow], after = flows(api, queue), reread(api, schedule)
    assert flow["origin"]["schedule_id"] == schedule["id"]
    assert api.store.tasks.exists(flow["id"], "1.10")
    assert (after["last_flow_id"], after["last_triggered_at"]) == (flow["id"], flow["created_at"])
    assert (after["next_run_at"], after["last_error"]) == (FIRST_RUN, None)


def test_a_flow_may_be_the_text_of_its_file(api, queue, make_due):
    schedule = make_due(create(api, queue, flow="- {id: a, executor: noop}  # nothing to do"))
    schedules.fire_due(api.app.coordinator)
    assert schedule["flow"] == [{"id": "a", "executor": "noop"}]
    assert len(flows(api, queue)) == 1


def test_several_coordinators_fire_each_time_once(api, queue, make_due):
    due = [make_due(create(api, queue)) for _ in range(12)]

    def tick(coordinator):
        for _ in due:
            schedules.fire_due(coordinator)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(tick, [Coordinator(api.settings) for _ in range(3)]))
    assert sorted(flow["origin"]["schedule_id"] for flow in flows(api, queue)) == sorted(
        each["id"] for each in due
    )


@pytest.mark.parametrize(
    "dies", ["before submitting", "after submitting", "after submitting, before an edit"]
)
def test_a_coordinator_that_dies_midway_neither_loses_nor_doubles_a_run(api, queue, make_due, dies):
    schedule = make_due(create(api, queue))
    run = api.store.schedules.claim(hold_secs=0)
    if dies != "before submitting":
        schedules.submit_run(api.app.coordinator, run)
    if dies.endswith("edit"):
        change(api, schedule, flow=shell_flow("other"))
    schedules.fire_due(api.app.coordinator)
    assert len(flows(api, queue)) == 1
    assert reread(api, schedule)["next_run_at"] == FIRST_RUN


def test_downtime_is_made_up_by_one_run(api, queue, make_due):
    hour = (datetime.now(UTC).hour + 12) % 24
    schedule = make_due(create(api, queue, cron=f"* {hour} * * *"), ago=timedelta(days=3))
    for _ in range(3):
        schedules.fire_due(api.app.coordinator)
    assert len(flows(api, queue)) == 1
    assert reread(api, schedule)["next_run_at"] == schedule["next_run_at"]


def test_an_edit_during_a_run_stands(api, queue, make_due):
    schedule = make_due(create(api, queue))
    run = api.store.schedules.claim(hold_secs=60)
    change(api, schedule, enabled=False)
    schedules.fire(api.app.coordinator, run)
    assert reread(api, schedule)["next_run_at"] is None


def test_the_last_time_ends_the_schedule(api, queue, make_due, redis):
    schedule = make_due(create(api, queue))
    redis.hset(
        keys.SCHEDULE(schedule["id"]), "timing", '{"cron":"* * * * * * 2001","timezone":"UTC","enabled":true}'
    )
    schedules.fire_due(api.app.coordinator)
    assert (len(flows(api, queue)), reread(api, schedule)["next_run_at"]) == (1, None)
    assert change(api, schedule, enabled=False).status_code == 200


def test_a_refused_run_shows_until_one_succeeds(api, make_due):
    queue = api.queue(max_pending_flows=1)
    blocker = api.flow(queue=queue)
    schedule = make_due(create(api, queue), ago=timedelta(minutes=1))
    schedules.fire_due(api.app.coordinator)
    after = reread(api, schedule)
    assert (after["last_triggered_at"], after["next_run_at"]) == (None, FIRST_RUN)
    assert queue in after["last_error"]
    api.request("DELETE", blocker)
    make_due(schedule)
    schedules.fire_due(api.app.coordinator)
    assert (reread(api, schedule)["last_error"], len(flows(api, queue))) == (None, 2)


def test_an_outage_keeps_the_due_time(api, queue, make_due, monkeypatch):
    def away(*args, **options):
        raise Unavailable("store_unavailable", "Redis is away.")

    schedule = make_due(create(api, queue))
    with monkeypatch.context() as patch:
        patch.setattr(api.app.coordinator, "submit", away)
        schedules.fire(api.app.coordinator, api.store.schedules.claim(hold_secs=0))
    assert reread(api, schedule)["last_error"] == "Redis is away."
    schedules.fire_due(api.app.coordinator)
    assert (reread(api, schedule)["last_error"], len(flows(api, queue))) == (None, 1)


def test_a_revoked_key_stops_its_schedule_until_someone_sends_the_flow_again(api, queue, make_due):
    key = api.key()
    schedule = create(api, queue, key=key["key"])
    api.request("DELETE", f"{V1}/keys/{key['id']}")
    change(api, schedule, name="renamed by the admin")
    make_due(schedule, ago=timedelta(minutes=1))
    schedules.fire_due(api.app.coordinator)
    assert "revoked" in reread(api, schedule)["last_error"]
    assert flows(api, queue) == []
    change(api, schedule, flow=schedule["flow"])
    make_due(schedule)
    schedules.fire_due(api.app.coordinator)
    assert len(flows(api, queue)) == 1


def test_schedules_go_with_their_queue(api, queue, redis):
    schedule = create(api, queue)
    assert api.request("DELETE", f"{V1}/queues/{queue}").status_code == 204
    assert not redis.exists(keys.SCHEDULE(schedule["id"]), keys.QUEUE_SCHEDULES(queue))
    assert redis.zscore(keys.SCHEDULES_DUE(), schedule["id"]) is None
