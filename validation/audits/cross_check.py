"""Monte Carlo's opinion of our own reference prices."""

import numpy as np

from bubblecheck.contracts.exercise import American
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.mc.running.blocks import in_order
from bubblecheck.mc.running.run import Run
from bubblecheck.problem import Problem
from bubblecheck.results import Result
from bubblecheck.validation import american
from bubblecheck.validation.audits.book import Book
from bubblecheck.validation.checks import AGREE, DISAGREE, Comparison, known
from bubblecheck.validation.exact import has_formulas

FALSE_ALARM = 1e-3  # For a file. Half is for the pricer's noise, and half for this check.
NOT_SAMPLED, UNCLEAR = "not sampled", "cannot tell"

_DRAWN = 200, 2**16  # Rows and paths, where a path is one draw.
_STEPPED = 32, 2**14
_RESOLUTION = 0.5  # It looks for gross faults. The solver's own error bound speaks for the rest.


def cross_check(book: Book, reference: Array, seed: int, threads: int) -> Array:
    """For each row: "agree", "disagree", "cannot tell" or "not sampled".

    Small files are simulated at every row. Larger ones at rows spread over the solves, so that
    the time does not grow with the file.
    """
    value, error, _ = reference
    models = {id(model): model for model in book.models}.values()
    is_drawn = all(has_formulas(model) and model.in_paper for model in models)
    is_drawn &= not any(contract.features for contract in book.contracts)
    budget, paths = _DRAWN if is_drawn else _STEPPED
    picks = list(range(len(book)))
    if len(picks) > budget:
        spread = np.unique(np.linspace(0, len(book.groups) - 1, budget).astype(int))
        picks = [book.groups[g][len(book.groups[g]) // 2] for g in spread]

    def one(row: int) -> str:
        # The stream follows the problem, so the order of the rows changes nothing.
        try:
            estimate = _simulated(book.problem([row]), Run(paths, seed))
        except InputError:  # Beyond the simulation's range, which is no fault of the file.
            return UNCLEAR
        sides = ("", estimate), ("", known(value[row], error[row] + 1e-12 * abs(value[row])))
        verdict = Comparison("", *sides).judged(FALSE_ALARM / (2 * len(picks)), _RESOLUTION).verdict
        return verdict if verdict in (AGREE, DISAGREE) else UNCLEAR

    outcomes = np.full(len(book), NOT_SAMPLED, dtype=object)
    outcomes[picks] = list(in_order(one, picks, threads, None))
    for rows in (*book.groups, *book.batches) if DISAGREE in outcomes else ():
        if DISAGREE in outcomes[rows]:  # They came from the same solve.
            outcomes[rows] = DISAGREE
    return outcomes


def _simulated(problem: Problem, run: Run) -> Result:
    """With early exercise, it is what the solver's own rule earns."""
    if isinstance(problem.contract, American):
        *_, last = american.comparisons(problem, american.solved(problem), run)
        return last.left[1]
    return quiet_prices(problem.model, [problem.contract], problem.tau, problem.spots, run)[0]
