"""What barrier and American contracts have in common: they put terms on a European payoff."""

from dataclasses import dataclass
from typing import NoReturn

from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.contracts.shape import Contract
from bubblecheck.errors import InputError


@dataclass(frozen=True, init=False)
class Terms(Contract):
    payoff: Payoff

    def _hold(self, payoff: object, **terms: float | None) -> None:
        if isinstance(payoff, Terms):
            raise InputError(
                f"{type(self).__name__} takes a European payoff, such as Call(100); got {payoff}. "
                "Barriers and early exercise do not nest: one contract takes both lower and upper"
            )
        vars(self).update(payoff=as_payoff(payoff), **terms)

    def _no_arithmetic(self, *_: object) -> NoReturn:
        raise InputError(
            f"{self} cannot be added or scaled; do that to the payoff inside it, or to the prices"
        )

    __add__ = __radd__ = __sub__ = __rsub__ = _no_arithmetic
    __mul__ = __rmul__ = __truediv__ = __neg__ = _no_arithmetic
