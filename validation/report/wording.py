"""Numbers and lists as a report's sentences say them."""

from collections.abc import Iterable

_SMALLEST_PERCENT = 1e-6  # A smaller part has more zeros than a reader can count.
_LARGEST_PERCENT = 100  # Of a larger one, only that it is large matters.


def percent(part: float) -> str:
    """To two digits, and never rounded up to the whole."""
    if part < _SMALLEST_PERCENT:
        return f"under {100 * _SMALLEST_PERCENT:g}%"
    if part > _LARGEST_PERCENT:
        return f"over {100 * _LARGEST_PERCENT:,g}%"
    if 0.995 <= part < 1:
        return "over 99%"
    return f"{float(f'{100 * part:.2g}'):g}%"


def relative_error(error: float) -> str:
    return percent(error) if error >= _SMALLEST_PERCENT else f"{error:.0e}"


def duration(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.2g}'):g} ms" if seconds < 0.995 else f"{seconds:.1f} s"


def listing(words: Iterable[str]) -> str:
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} and {last}" if first else last
