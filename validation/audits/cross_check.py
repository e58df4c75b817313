"""Monte Carlo's opinion of our own reference prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bubblecheck.contracts.exercise import American
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.mc.running.blocks import in_order
from bubblecheck.mc.running.run import Run
from bubblecheck.results import Result
from bubblecheck.validation import american
from bubblecheck.validation.audits.book import Book, Indices, alike
from bubblecheck.validation.checks import AGREE, DISAGREE, Comparison, known
from bubblecheck.validation.exact import has_formulas

FALSE_ALARM = 1e-3  # For a file. Half is for the pricer's noise, and half for this check.
NOT_SAMPLED, UNCLEAR = "not sampled", "cannot tell"

_RESOLUTION = 0.5  # It looks for gross faults. The solver's own error bound speaks for the rest.
_CONTRACTS = 8  # That one set of paths is used for.


class _Budget(NamedTuple):
    """In sets of paths: a file that needs no more than `whole` gets them all, and others `some`."""

    whole: int
    some: int
    paths: int


_DRAWN = _Budget(200, 100, 2**16)  # Where a path is one draw, and takes no steps.
_STEPPED = _Budget(32, 12, 2**14)


def cross_check(book: Book, reference: Array, seed: int, threads: int) -> Array:
    """For each row: "agree", "disagree", "cannot tell" or "not sampled".

    Small files are simulated at every row. Larger ones at rows spread over the file, so that the
    time does not grow with it.
    """
    value, error, _ = reference
    picks, paths = _picks(book)
    false_alarm = FALSE_ALARM / (2 * sum(map(len, picks)))

    def judged(row: int, estimate: Result) -> str:
        sides = ("", estimate), ("", known(value[row], error[row] + 1e-12 * abs(value[row])))
        verdict = Comparison("", *sides).judged(false_alarm, _RESOLUTION).verdict
        return verdict if verdict in (AGREE, DISAGREE) else UNCLEAR

    def one(rows: Indices) -> list[str]:
        try:
            estimates = _simulated(book[rows], Run(paths, seed))
        except InputError:  # Beyond the simulation's range, which is no fault of the file.
            return [UNCLEAR] * len(rows)
        return list(map(judged, rows, estimates))

    outcomes = np.full(len(book), NOT_SAMPLED, dtype=object)
    for rows, found in zip(picks, in_order(one, picks, threads, None), strict=True):
        outcomes[rows] = found
    for rows in (*book.groups, *book.batches) if DISAGREE in outcomes else ():
        if DISAGREE in outcomes[rows]:  # They came from the same solve.
            outcomes[rows] = DISAGREE
    return outcomes


def _picks(book: Book) -> tuple[list[Indices], int]:
    """The rows for each set of paths, and its size. Every kind of contract gets its share."""
    terms = [contract.features for contract in book.contracts]
    models = {id(model): model for model in book.models}.values()
    is_drawn = not any(terms) and all(model.in_paper and has_formulas(model) for model in models)
    budget = _DRAWN if is_drawn else _STEPPED
    own_paths = [contract.features and contract for contract in book.contracts]
    keys = zip(map(id, book.models), book.tau.tolist(), book.spot.tolist(), own_paths, strict=True)
    sets = alike(keys)
    if len(sets) <= budget.whole:
        most = max(_CONTRACTS, budget.whole // len(sets))
        return [rows[_spread(len(rows), most)] for rows in sets], budget.paths
    kinds = alike(terms[rows[0]] for rows in sets)
    chosen = [
        sets[i] for kind in kinds for i in kind[_spread(len(kind), budget.some // len(kinds))]
    ]
    return [rows[_spread(len(rows), _CONTRACTS)] for rows in chosen], budget.paths


def _spread(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def _simulated(book: Book, run: Run) -> Sequence[Result]:
    """For rows that share their paths. With early exercise, what the solver's own rule earns."""
    problem = book.problem([0])
    if isinstance(problem.contract, American):
        *_, last = american.comparisons(problem, american.solved(problem), run)
        return [last.left[1]] * len(book)
    return quiet_prices(problem.model, list(book.contracts), problem.tau, problem.spots, run)
