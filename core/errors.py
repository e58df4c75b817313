"""Errors and warnings."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """An argument or a file is not acceptable. The message is one line that names the cause."""


class AssumptionError(InputError):
    """The model or payoff fails a condition that the requested method relies on."""


class InfinitePriceError(InputError):
    """The payoff grows too fast for its expectation to be finite."""


class AccuracyWarning(UserWarning):
    """A result is less trustworthy than it looks. The same text is in its `caveats`."""


def warn(caveats: Iterable[str]) -> None:
    """Raise each distinct caveat as a warning, attributed to the caller of the public function."""
    for caveat in dict.fromkeys(caveats):
        warnings.warn(caveat, AccuracyWarning, stacklevel=3)
