from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.errors import InvalidInput
from orchestrator.model.cron import Cron

NOW = datetime(2027, 1, 1, tzinfo=UTC)


def times(line, zone, start, count):
    cron, moment, found = Cron(line, zone), datetime.fromisoformat(start), []
    while len(found) < count and (moment := cron.next_after(moment)):
        found.append(moment.astimezone(ZoneInfo(zone)).isoformat())
    return found


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("*/20 * * * *", ["2027-01-01T00:20:00", "2027-01-01T00:40:00"]),
        ("*/20 * * * * *", ["2027-01-01T00:00:20", "2027-01-01T00:00:40"]),
        ("5 0 9 ? * mon-fri *", ["2027-01-01T09:00:05", "2027-01-04T09:00:05"]),
        ("0 0 L feb *", ["2027-02-28T00:00:00", "2028-02-29T00:00:00"]),
        ("0 0 29 2 *", ["2028-02-29T00:00:00", "2032-02-29T00:00:00"]),
        ("0 0 0 1 1 * 2030/5", ["2030-01-01T00:00:00", "2035-01-01T00:00:00"]),
        ("0 0 0 29 2 * 2027,2029-2033", ["2032-02-29T00:00:00"]),
        ("0 0 0 1 1 * 2150", ["2150-01-01T00:00:00"]),
        ("0 0 * January SAT-Sunday", ["2027-01-02T00:00:00", "2027-01-03T00:00:00"]),
        ("0 0 * * 5-0", ["2027-01-02T00:00:00", "2027-01-03T00:00:00"]),
        ("0 0 * * 5L", ["2027-01-29T00:00:00", "2027-02-26T00:00:00"]),
        ("@weekly", ["2027-01-03T00:00:00", "2027-01-10T00:00:00"]),
    ],
)
def test_fields(line, expected):
    assert times(line, "UTC", NOW.isoformat(), 2) == [f"{time}+00:00" for time in expected]


@pytest.mark.parametrize("line", ["30 2 * * *", "0 30 2 * * *", "0 30 2 * * * *"])
class TestFixedTime:
    def test_a_skipped_time_fires_at_the_jump(self, line):
        assert times(line, "Europe/Berlin", "2027-03-27T12:00Z", 2) == [
            "2027-03-28T03:00:00+02:00",
            "2027-03-29T02:30:00+02:00",
        ]

    def test_a_repeated_time_fires_once(self, line):
        assert times(line, "Europe/Berlin", "2027-10-30T12:00Z", 2) == [
            "2027-10-31T02:30:00+02:00",
            "2027-11-01T02:30:00+01:00",
        ]

    def test_the_second_pass_of_the_hour_does_not_fire_again(self, line):
        assert times(line, "Europe/Berlin", "2027-10-31T02:10+01:00", 1) == ["2027-11-01T02:30:00+01:00"]


def test_times_that_one_jump_skips_fire_once():
    assert times("0,30 2,3 * * *", "America/New_York", "2027-03-14T00:00-05:00", 2) == [
        "2027-03-14T03:00:00-04:00",
        "2027-03-14T03:30:00-04:00",
    ]


def test_a_skipped_midnight():
    assert times("@daily", "America/Santiago", "2023-09-02T12:00Z", 1) == ["2023-09-03T01:00:00-03:00"]


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2027-03-27T22:00Z"),
        ("Europe/Berlin", "2027-10-30T22:00Z"),
        ("Australia/Lord_Howe", "2023-04-01T12:00Z"),
        ("Australia/Lord_Howe", "2023-09-30T12:00Z"),
    ],
)
def test_an_interval_keeps_its_pace_through_a_change(zone, start):
    found = [datetime.fromisoformat(time) for time in times("*/15 * * * *", zone, start, 30)]
    assert found == [datetime.fromisoformat(start) + timedelta(minutes=15 * n) for n in range(1, 31)]


@pytest.mark.parametrize(
    ("line", "flaw"),
    [
        ("", "has 0 fields"),
        ("* * * *", "has 4 fields"),
        ("61 * * * *", "bad minute"),
        ("0 23-1 * * *", "a range runs upwards"),
        ("*/0 * * * *", "bad minute"),
        ("0 0 * * funday", "bad day-of-week"),
        ("0 0 0 * * * 20x7", "bad year"),
        ("0 0 30 2 *", "never fires"),
        ("0 0 31 4,6 *", "never fires"),
        ("0 0 */31 2 1#5", "never fires"),
        ("0 0 0 * * * 2020", "never fires"),
        ("0 0 0 29 2 * 2031", "never fires"),
    ],
)
def test_refusals(line, flaw):
    with pytest.raises(InvalidInput, match=flaw) as refusal:
        Cron(line).first_after(NOW)
    assert refusal.value.code == "invalid_cron_expression"


@pytest.mark.parametrize("zone", ["Mars/Olympus", "Europe", "", "../UTC", "a\0b"])
def test_an_unknown_time_zone(zone):
    with pytest.raises(InvalidInput, match="is no time zone"):
        Cron("* * * * *", zone)


FIELD = st.one_of(
    st.just("*"), st.from_regex(r"[1-7]", fullmatch=True), st.text("0123459*/,-#LW?²", max_size=5)
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(FIELD, min_size=5, max_size=7))
def test_any_line_is_refused_or_fires_later(fields):
    try:
        assert Cron(" ".join(fields), "Europe/Berlin").first_after(NOW) > NOW
    except InvalidInput as error:
        assert error.code == "invalid_cron_expression"
