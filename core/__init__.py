"""Prices under asset-price bubbles, computed in independent ways and cross-checked.

>>> from bubblecheck import CEV, Call, pde
>>> round(pde.price(CEV(a=0.5, beta=2.5), Call(3), tau=1, spot=3).value, 6)
0.008497
"""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that `bubblecheck --help` imports no numerics. The stub beside this
# file lists them.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "CEV",
    "QNV",
    "AccuracyWarning",
    "American",
    "AssumptionError",
    "BlackScholes",
    "Call",
    "Classification",
    "CustomPayoff",
    "Digital",
    "ExerciseRule",
    "Forward",
    "InfinitePriceError",
    "InputError",
    "KnockIn",
    "KnockOut",
    "LocalVol",
    "Model",
    "Payoff",
    "Power",
    "Put",
    "Result",
    "classify",
]
