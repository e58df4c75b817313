"""The claims, in the order of the report. A new one is a file here and a line in this table."""

import importlib

from bubblecheck.validation.claims.claim import Claim

_MAIN = (
    "theorem_1",
    "proposition_2",
    "prices",
    "methods",
    "barriers",
    "early_exercise",
    "bubble",
)
_OTHERS = (
    "last_passage",
    "tables",
    "proposition_1",
    "proposition_3",
    "proposition_4",
    "meander_sde",
    "non_uniqueness",
    "discrete",
    "theta_n",
    "peclet",
    "explosion",
    "controls",
)

# A suite names a claim as its file is named, with hyphens.
CLAIMS: dict[str, Claim] = {
    name.replace("_", "-"): importlib.import_module(f"{__package__}.{name}").CLAIM
    for name in _MAIN + _OTHERS
}
MAIN = list(CLAIMS)[: len(_MAIN)]  # These lead the summary.
