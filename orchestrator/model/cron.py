"""When a cron line fires in a time zone."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from orchestrator.errors import InvalidInput, Problem

YEARS = range(1970, 2200)
SECOND = timedelta(seconds=1)
_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_FULL_NAME = re.compile(
    r"\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|january|february|march|april|june|july|august"
    r"|september|october|november|december)\b"
)
_SUNDAY_AT_THE_END = re.compile(r"\b([1-6]|mon|tue|wed|thu|fri|sat)-(?:0|sun)\b")
_RANGE = re.compile(r"([0-9]{1,2})-([0-9]{1,2})")
_YEAR_TERM = re.compile(r"(?:\*|(\d{4})(?:-(\d{4}))?)(?:/([1-9]\d{0,2}))?", re.ASCII)


class Cron:
    """cronsim matches the wall clock. Clock changes are settled here, alike for 5, 6 and 7 fields.

    A line that names its minutes and hours fires once a day whatever the clock does: a skipped time at the
    moment of the jump, a repeated one the first time. Any other line follows the clock as it is.
    """

    def __init__(self, line: str, timezone: str = "UTC") -> None:
        self._line = line
        self._zone = _zone(timezone)
        written = _SHORTHANDS.get(line.strip().lower(), line).split()
        fields = ["*" if field == "?" else field for field in written]
        if len(fields) == 5:
            fields.insert(0, "0")
        if len(fields) not in (6, 7):
            raise self._refusal(f"has {len(written)} fields, but needs 5, or 6 or 7 with seconds first")
        fields[4], fields[5] = _abridged(fields[4]), _SUNDAY_AT_THE_END.sub(r"\1-7", _abridged(fields[5]))
        self._years = self._read_years(fields[6] if len(fields) == 7 else "*")
        self._pattern = " ".join(fields[:6])
        self._fixed_time = not (fields[1].startswith("*") or fields[2].startswith("*"))
        try:
            CronSim(self._pattern, datetime.min)
        except CronSimError as error:
            flaw = str(error).lower()
            if flaw == "bad day-of-month" and fields[3] in ("30", "31"):
                raise self._refusal("never fires: no such day comes in its months") from None
            is_backwards = any(int(start) > int(end) for start, end in _RANGE.findall(self._pattern))
            advice = "; a range runs upwards, so write 22-2 as 22-23,0-2" if is_backwards else ""
            raise self._refusal(f"has a {flaw} field{advice}") from None

    def first_after(self, moment: datetime) -> datetime:
        """Like `next_after`, but refuses a line that has nothing left to fire."""
        if (due := self.next_after(moment)) is None:
            raise self._refusal("never fires: no time to come matches it")
        return due

    def next_after(self, moment: datetime) -> datetime | None:
        moment = moment.astimezone(UTC)
        local = moment.astimezone(self._zone)
        # While an hour is about to repeat, the next time may be an earlier one on the wall clock.
        offsets = {local.utcoffset(), local.replace(fold=1).utcoffset()}
        found = (
            self._search(moment.replace(tzinfo=None) + (offset or timedelta()), moment) for offset in offsets
        )
        return min(filter(None, found), default=None)

    def _search(self, wall_clock: datetime, moment: datetime) -> datetime | None:
        instants = (instant for match in self._matches(wall_clock) for instant in self._instants(match))
        return next((instant for instant in instants if instant > moment), None)

    def _matches(self, after: datetime) -> Iterator[datetime]:
        for year in self._years:
            if year < after.year:
                continue
            for match in CronSim(self._pattern, max(after, datetime(year, 1, 1) - SECOND)):
                if match.year > year:
                    after = match - SECOND
                    break
                yield match
            else:
                return

    def _instants(self, wall_clock: datetime) -> list[datetime]:
        first, second = (wall_clock.replace(tzinfo=self._zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first > second:
            return [self._jump_between(second, first)] if self._fixed_time else []
        return [first] if self._fixed_time else [first, second]

    def _jump_between(self, before: datetime, after: datetime) -> datetime:
        offset = after.astimezone(self._zone).utcoffset()
        while (seconds := (after - before) // SECOND) > 1:
            middle = before + seconds // 2 * SECOND
            if middle.astimezone(self._zone).utcoffset() == offset:
                after = middle
            else:
                before = middle
        return after

    def _read_years(self, field: str) -> list[int]:
        years: set[int] = set()
        bad = self._refusal(f"has a bad year field; years run from {YEARS[0]} to {YEARS[-1]}")
        for term in field.split(","):
            if not (parsed := _YEAR_TERM.fullmatch(term)):
                raise bad
            start, end, step = parsed.groups()
            first = int(start or YEARS[0])
            last = int(end or (first if start and not step else YEARS[-1]))
            if not (first in YEARS and last in YEARS and first <= last):
                raise bad
            years.update(range(first, last + 1, int(step or 1)))
        return sorted(years)

    def _refusal(self, flaw: str) -> InvalidInput:
        message = f"The cron line {self._line!r} {flaw}."
        return InvalidInput("invalid_cron_expression", message, [Problem("cron", flaw)])


def _abridged(field: str) -> str:
    return _FULL_NAME.sub(lambda name: name[0][:3], field.lower())


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        flaw = f"{name!r} is no time zone; use an IANA name such as Europe/Berlin"
        raise InvalidInput("invalid_cron_expression", f"{flaw}.", [Problem("timezone", flaw)]) from None
