"""Many problems, a row each, and our price for every one of them.

Calls and puts under Black–Scholes have their closed form, since a file may hold a volatility in
each row. The rest is solved, and rows with one model share the work.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoffs import Call, Put
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.running.blocks import in_order
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.pde.entrance.refinement import FLOOR
from bubblecheck.pde.exercise import solver as exercise
from bubblecheck.problem import Problem
from bubblecheck.validation import engines
from bubblecheck.validation.formulas import black_scholes

Indices = NDArray[np.intp]

_FORMULA_ERROR = 1e-13  # Relative. The closed form keeps about fourteen digits.
_JOB_ROWS = 2500  # Enough to share most work, and few enough for threads and a progress bar.


class RowError(InputError):
    """A row of a book that cannot be priced."""

    def __init__(self, row: int, cause: InputError) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause


class Vanillas(NamedTuple):
    """The rows that are calls or puts, and the arguments of the Black–Scholes formula for them."""

    rows: Indices
    terms: tuple[Array, ...]


def objects(items: Iterable[Any]) -> Array:
    return np.fromiter(items, dtype=object)


def alike(keys: Iterable[Hashable]) -> list[Indices]:
    """The positions of each distinct key, in the order of their first appearance."""
    members = defaultdict(list)
    for i, key in enumerate(keys):
        members[key].append(i)
    return [np.array(rows) for rows in members.values()]


@dataclass(frozen=True)
class Book:
    """Arrays of one length. Rows with the same model hold the same object."""

    models: Array
    contracts: Array
    tau: Array
    spot: Array

    def __len__(self) -> int:
        return len(self.tau)

    def __getitem__(self, rows: Array) -> "Book":
        return Book(self.models[rows], self.contracts[rows], self.tau[rows], self.spot[rows])

    @cached_property
    def groups(self) -> list[Indices]:
        """Rows that differ only in their spots."""
        return alike(zip(map(id, self.models), self.contracts, self.tau.tolist(), strict=True))

    @cached_property
    def batches(self) -> list[Indices]:
        """Rows that share a model and a maturity."""
        return alike(zip(map(id, self.models), self.tau.tolist(), strict=True))

    @cached_property
    def exponents(self) -> Array:
        """∫r and ∫q up to each row's maturity."""
        found = np.empty((2, len(self)))
        for rows in alike(map(id, self.models)):
            market = self.models[rows[0]].market
            found[:, rows] = [c.integral(self.tau[rows]) for c in (market.rate, market.dividend)]
        return found

    @cached_property
    def vanillas(self) -> Vanillas:
        is_plain = np.array([isinstance(contract, Call | Put) for contract in self.contracts])
        rows = np.flatnonzero(is_plain & (self.tau > 0) & (self.spot > 0) & (self.spot < np.inf))
        contracts, tau = self.contracts[rows], self.tau[rows]
        is_call = np.array([isinstance(contract, Call) for contract in contracts], dtype=bool)
        strike = np.array([contract.strike for contract in contracts], dtype=float)
        rate, dividend = self.exponents[:, rows] / tau
        return Vanillas(rows, (is_call, strike, tau, self.spot[rows], rate, dividend))

    def problem(self, rows: Sequence[int] | Indices) -> Problem:
        """That of some rows of one group."""
        first = rows[0]
        try:
            return Problem.checked(
                self.models[first], self.contracts[first], self.tau[first], self.spot[rows]
            )
        except InputError as error:
            at_infinity = [i for i in rows if np.isinf(self.spot[i]) and "spot" in str(error)]
            raise RowError(int((at_infinity or [first])[0]), error) from None


def prices(
    book: Book, rtol: float, threads: int = 1, step: Callable[[int, int], None] | None = None
) -> Array:
    """The price, its error and its absolute floor, of shape (3, rows).

    They are well within `rtol`, which is the tolerance of the audit.
    """
    for rows in book.batches:
        try:
            book.models[rows[0]].check_until(book.tau[rows[0]])
        except InputError as error:
            raise RowError(int(rows[0]), error) from None
    found = np.full((3, len(book)), np.nan)
    _by_formula(book, found)
    left = np.flatnonzero(np.isnan(found[0]))
    batches = [left[rows] for rows in _jobs(book[left])]
    answers = in_order(lambda rows: _solved(book, rows, rtol), batches, threads, None)
    for done, (rows, answer) in enumerate(zip(batches, answers, strict=True), 1):
        found[:, rows] = answer
        if step:
            step(done, len(batches))
    return found


def _jobs(book: Book) -> Iterator[Indices]:
    """Rows of one model, with whole maturities that are near each other."""
    for rows in alike(map(id, book.models)):
        rows = rows[np.argsort(book.tau[rows], kind="stable")]
        taus = book.tau[rows]
        starts = np.unique(np.searchsorted(taus, taus[::_JOB_ROWS]))
        yield from np.split(rows, starts[1:])


def _by_formula(book: Book, found: Array) -> None:
    laws = [model.power_law for model in book.models]
    vols = np.array([law.a if law and law.beta == 1 else np.nan for law in laws])
    if np.isnan(vols).all():
        return
    rows, terms = book.vanillas
    value = black_scholes.price(vols[rows], *terms)
    size = np.maximum(terms[1], terms[3])
    found[:, rows] = value, _FORMULA_ERROR * value, FLOOR * size


def _solved(book: Book, batch: Indices, rtol: float) -> Array:
    groups = book[batch].groups
    problems = [book.problem(batch[rows]) for rows in groups]
    try:
        answers = _answers(problems, rtol)
    except InputError:
        answers = []
        for rows, problem in zip(groups, problems, strict=True):  # To tell which it was.
            try:
                answers += _answers([problem], rtol)
            except InputError as error:
                raise RowError(int(batch[rows[0]]), error) from None
    found = np.empty((3, len(batch)))
    for rows, answer in zip(groups, answers, strict=True):
        found[:, rows] = answer
    return found


def _answers(problems: list[Problem], rtol: float) -> list[Array]:
    """Digits are cheap for a steady σ, and dear for a surface or with early exercise."""
    european = [p for p in problems if not isinstance(p.contract, American)]
    engines.require("entrance", european)
    aim = min(rtol / 100, 1e-8 if problems[0].model.is_steady else 1e-6)
    solved = iter(entrance.solve_all(european, aim) if european else [])
    answers = []
    for problem in problems:
        if isinstance(problem.contract, American):
            result, _ = exercise.price(problem, rtol / 10)
            floor = FLOOR * np.minimum(problem.spots, 1e100)
            answers.append(np.array([result.value, result.error, floor]))
        else:
            answers.append(np.concatenate(next(solved)))
    return answers
