"""Models that have a name and a few parameters."""

import functools
import pkgutil
from typing import Any

from bubblecheck.models.market import Market, RateLike
from bubblecheck.models.model import Model
from bubblecheck.results import short

# A new model is a file in this folder and a line here.
_CLASSES = (
    "cev:CEV",
    "qnv:QNV",
    "black_scholes:BlackScholes",
)


class Named(Model):
    """A model that is equal by value, and can be typed as `name(parameter=…)`.

    The parameters in its text are the arguments of its class.
    """

    name: str
    alternatives: tuple[str, ...] = ()  # Parameters of which exactly one must be given.

    def __init__(self, parameters: dict[str, float], rate: RateLike, dividend: RateLike) -> None:
        self._parameters, self.market = parameters, Market(rate, dividend)

    @property
    def identity(self) -> tuple[float, ...]:
        """The numbers that decide σ."""
        return tuple(self._parameters.values())

    def entry(self) -> dict[str, Any]:
        return {"model": str(self)}

    def __str__(self) -> str:
        return self._text(self.name, self.market.keywords())

    def __repr__(self) -> str:
        return self._text(type(self).__name__, self.market.keywords(repr))

    def _text(self, name: str, rates: list[str]) -> str:
        parameters = [f"{key}={short(value)}" for key, value in self._parameters.items()]
        return f"{name}({', '.join(parameters + rates)})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return False
        return (other.identity, other.market) == (self.identity, self.market)

    def __hash__(self) -> int:
        return hash((self.identity, self.market))


@functools.cache
def named_models() -> dict[str, type[Named]]:
    classes = (pkgutil.resolve_name(f"{__package__}.{path}") for path in _CLASSES)
    return {model.name: model for model in classes}
