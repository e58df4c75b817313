"""The second attempt and the shared false-alarm rate, with a claim whose numbers are scripted."""

import numpy as np
import pytest
from scipy import special

from bubblecheck.mc.statistics.estimate import normal_estimate
from bubblecheck.validation import validate
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.claim import Claim

PATHS = 1000
SHARP, WIDE, HOPELESS = 1e-4, 5e-3, 1.0  # Standard errors, beside a resolution of 1%.


@pytest.fixture
def scripted(monkeypatch):
    """Runs a claim that gives these (value, error) pairs at each attempt, against a true 1."""

    def run(*attempts):
        runs = []

        def part(study):
            runs.append((study.paths, study.run().seed))
            for value, error in attempts[len(runs) - 1]:
                found = normal_estimate(np.array([value]), error)
                yield Comparison("one", ("simulated", found), ("true", known(1.0)), scale=1)

        monkeypatch.setitem(CLAIMS, "scripted", Claim("Scripted", "", [], [part]))
        suite = {"models": ["cev(a=0.5, nu=1)"], "claims": ["scripted"], "paths": PATHS}
        checks = [c for c in validate(suite, threads=1).checks if c.section == "scripted"]
        return checks, runs

    return run


def verdicts(checks):
    return [check.verdict for check in checks]


def test_a_wide_band_gets_one_more_attempt_with_more_paths_and_new_numbers(scripted):
    checks, (first, second) = scripted([(1, WIDE)], [(1, WIDE)], [(1, SHARP)])
    assert verdicts(checks) == ["inconclusive"]
    assert (checks[0].band[0] / 0.01) ** 2 * PATHS < second[0] <= 16 * PATHS
    assert first[1] != second[1]


@pytest.mark.parametrize(("value", "verdict"), [(1, "agree"), (1.1, "disagree")])
def test_the_second_attempt_decides(scripted, value, verdict):
    assert verdicts(scripted([(1, WIDE)], [(value, SHARP)])[0]) == [verdict]


@pytest.mark.parametrize("first", [[(1.1, WIDE)], [(1.1, SHARP), (1, WIDE)]])
def test_a_disagreement_is_never_retried(scripted, first):
    checks, runs = scripted(first, [(1, SHARP)] * len(first))
    assert len(runs) == 1 and "disagree" in verdicts(checks)


@pytest.mark.parametrize("error", [SHARP, HOPELESS])
def test_what_is_settled_or_out_of_reach_is_not_retried(scripted, error):
    assert len(scripted([(1, error)], [(1, SHARP)])[1]) == 1


def test_the_false_alarm_rate_is_shared_by_all_points_and_both_attempts(scripted):
    checks, _ = scripted([(1, SHARP)] * 5)
    assert checks[0].band[0] == pytest.approx(-special.ndtri(1e-3 / 10 / 2) * SHARP, rel=1e-6)
