"""Prices under asset-price bubbles, computed in independent ways and cross-checked.

>>> from bubblecheck import CEV, Call, pde
>>> round(pde.price(CEV(a=0.5, beta=2.5), Call(3), tau=1, spot=3).value, 6)
0.008497
"""

from typing import TYPE_CHECKING

from bubblecheck._lazy import lazy_exports

if TYPE_CHECKING:
    from bubblecheck._classification import Classification, classify
    from bubblecheck._errors import AccuracyWarning, AssumptionError, InfinitePriceError, InputError
    from bubblecheck._localvol import LocalVol
    from bubblecheck._model import Model
    from bubblecheck._payoffs import Call, CustomPayoff, Digital, Forward, Payoff, Power, Put
    from bubblecheck._results import Result
    from bubblecheck._solvable import CEV, QNV

__version__ = "0.1.0"
__all__ = [
    "CEV",
    "QNV",
    "AccuracyWarning",
    "AssumptionError",
    "Call",
    "Classification",
    "CustomPayoff",
    "Digital",
    "Forward",
    "InfinitePriceError",
    "InputError",
    "LocalVol",
    "Model",
    "Payoff",
    "Power",
    "Put",
    "Result",
    "classify",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    submodules=["mc", "pde", "validation"],
    _classification=["Classification", "classify"],
    _errors=["AccuracyWarning", "AssumptionError", "InfinitePriceError", "InputError"],
    _localvol=["LocalVol"],
    _model=["Model"],
    _payoffs=["Call", "CustomPayoff", "Digital", "Forward", "Payoff", "Power", "Put"],
    _results=["Result"],
    _solvable=["CEV", "QNV"],
)
