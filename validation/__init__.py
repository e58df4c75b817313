"""Cross-validation reports, audits of other pricers, closed forms, plots and test helpers."""

from typing import TYPE_CHECKING

from bubblecheck._lazy import lazy_exports

if TYPE_CHECKING:
    from bubblecheck.validation._audit.result import Audit, audit
    from bubblecheck.validation._checks import Check
    from bubblecheck.validation._results import Report
    from bubblecheck.validation._runner import validate

__all__ = ["Audit", "Check", "Report", "audit", "validate"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    submodules=["exact", "plots", "testing"],
    _checks=["Check"],
    _results=["Report"],
    _runner=["validate"],
    **{"_audit.result": ["Audit", "audit"]},
)
