"""Divides a progress bar."""

from collections.abc import Iterator, Sequence

# One failure among thousands must still show.
NARROWEST_PERCENT = 3.0


def stretches(shares: Sequence[tuple[str, int]], total: int) -> Iterator[tuple[str, float, float]]:
    """Each look that has a count, with its start and its width in percent."""
    rest = total - sum(count for _, count in shares)
    widths = [
        (look, max(100 * count / total, NARROWEST_PERCENT)) for look, count in shares if count and total
    ]
    whole = sum(width for _, width in widths) + (
        max(100 * rest / total, NARROWEST_PERCENT) if rest > 0 else 0
    )
    start = 0.0
    for look, width in widths:
        yield look, 100 * start / whole, 100 * width / whole
        start += width
