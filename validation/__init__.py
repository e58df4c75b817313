"""Cross-validation reports, audits of other pricers, closed forms, plots and test helpers."""

import lazy_loader

# Names load on first use, so that `bubblecheck --help` imports no numerics. The stub beside this
# file lists them.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "AmericanCheck",
    "Audit",
    "BubbleSize",
    "Check",
    "Report",
    "audit",
    "bubble_size",
    "check_american",
    "validate",
]
