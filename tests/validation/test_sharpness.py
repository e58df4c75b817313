"""The smallest errors that the default report can detect, on one of its models."""

import tomllib

import pytest

from bubblecheck.validation import validate
from bubblecheck.validation.suites.suite import paper_text

DETECTABLE = {
    "Theorem 1": 3e-4,
    "Proposition 2 (i)": 3e-4,
    "Proposition 2 (iii)": 3e-4,
    "Prices": 1e-3,
    "Proposition 2 (ii)": 3e-3,
    "Last passage": 3e-3,
    "Meander SDE": 3e-3,
    "Proposition 4 (i)": 3e-3,
    "Proposition 4 (ii)": 3e-3,
    "Proposition 1": 1e-2,
}
CLAIMS = [
    *("theorem-1", "proposition-2", "prices", "last-passage"),
    *("meander-sde", "proposition-4", "proposition-1"),
]


def test_each_claim_is_sharp_and_agrees():
    suite = tomllib.loads(paper_text())
    report = validate(suite | {"models": suite["models"][1:2], "claims": CLAIMS}, threads=1)
    assert report.verdict == "agree"  # With the suite's false-alarm rate of 1e-3.
    for claim, bound in DETECTABLE.items():
        assert max(c.detectable for c in report.checks if c.claim == claim) < bound, claim


@pytest.mark.parametrize("model", ["qnv(b=3, l=-1)", "cev(a=0.2, beta=1.1)"])
def test_prices_with_skewed_summands_are_settled(model):
    assert validate({"models": [model], "claims": ["prices"]}, threads=1).verdict == "agree"
