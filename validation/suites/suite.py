"""A suite: what to validate and how hard. Read from TOML, and stored in results.json."""

import dataclasses
import json
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, count, number, positive_maturity, positives, shown
from bubblecheck.mc.running.run import as_seed
from bubblecheck.models.model import Model
from bubblecheck.pde import METHODS, Grid
from bubblecheck.pde.published.grid import MAX_NODE_STEPS, MAX_NODES, MAX_STEPS
from bubblecheck.specs import as_contracts, parse_model
from bubblecheck.validation.files.folder import mend_folder
from bubblecheck.validation.files.reading import FilePath, decode, read_bytes
from bubblecheck.validation.files.vol_table import read_vol_table
from bubblecheck.validation.suites.case import FINEST, Case

T = TypeVar("T")

FORMAT = 1
_MAX_ITEMS = 1000
_RATES = ("rate", "dividend")
_SHARED = ("maturities", "spots", "payoffs", "grid", *_RATES, "wings")
_KINDS = ("model", "sigma", "vol_table", "table")  # The ways to give a model.
_SETTINGS = ("title", "seed", "paths", "false_alarm", "resolution", "claims", "methods")


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    title: str
    seed: int
    paths: int
    false_alarm: float
    resolution: float
    claims: list[str]
    methods: list[str]

    @classmethod
    def of(
        cls,
        data: Mapping[str, Any],
        claims: Mapping[str, Any],
        changes: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> "Suite":
        """From a suite file's data, which may name any of the `claims`, and files in `folder`.

        `changes` replace the settings of every model.
        """
        _check_keys(data, "key", ("format", "models", *_SETTINGS, *_SHARED))
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"format {shown(data['format'])} is unknown; this release reads {FORMAT}"
            )
        if "models" not in data:
            raise InputError('a suite needs models, such as: models = ["cev(a=0.5, nu=1)"]')
        shared = {key: data[key] for key in _SHARED if key in data}
        cases = _each("models", data["models"], lambda e: _case(e, shared, changes or {}, folder))
        if "wings" in shared and not any(case.model.table for case in cases):
            raise InputError("wings apply only to a table of volatilities, and no model has one")
        names = [case.name for case in cases]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two models are named {shown(repeated[0])}; give each its own name")
        general = [key for key, claim in claims.items() if claim.by_default]
        chosen = _each("claims", data.get("claims", general), lambda c: choice("claim", c, claims))
        methods = _each(
            "methods", data.get("methods", METHODS), lambda m: choice("method", m, METHODS)
        )
        return cls(
            cases,
            _text("title", data.get("title", f"Validation of {', '.join(names[:3])}")),
            as_seed(_seed(data.get("seed", 1))),
            _paths(data.get("paths", 10**6)),
            number("false_alarm", data.get("false_alarm", 1e-3), at_least=1e-9, at_most=0.5),
            _resolution(data.get("resolution", 0.01)),
            list(dict.fromkeys(chosen)),
            [method for method in METHODS if method in methods],
        )

    def quick(self) -> "Suite":
        return dataclasses.replace(
            self, paths=max(self.paths // 16, 128), resolution=min(4 * self.resolution, 1)
        )

    def sharpened(self, paths: int | None, resolution: float | None) -> "Suite":
        """With those of the two that are given."""
        return dataclasses.replace(
            self,
            paths=self.paths if paths is None else _paths(paths),
            resolution=self.resolution if resolution is None else _resolution(resolution),
        )

    def to_dict(self) -> dict[str, Any]:
        """With every default filled in, so that a later release repeats the same run."""
        settings = {key: getattr(self, key) for key in _SETTINGS}
        return {"format": FORMAT, **settings, "models": [_entry(case) for case in self.cases]}


def paper_text() -> str:
    return resources.files(__package__).joinpath("paper.toml").read_text("utf-8")


def read_suite(path: FilePath) -> dict[str, Any]:
    """The data of a suite file, or of the suite that a results.json was made from."""
    stored = str(path).lower().endswith(".json")
    if stored:
        mend_folder(Path(path).parent)
    text, guessed = decode(read_bytes(path, 500 if stored else 1), path)
    if guessed:
        note = f"{path} is not UTF-8 and was read as Windows-1252; names may look wrong"
        warnings.warn(note, stacklevel=2)
    try:
        if stored:
            return dict(json.loads(text)["suite"])
        return tomllib.loads(re.sub(r"\r+\n?", "\n", text))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        problem = f"is not valid TOML: {error}"
        if re.search("[“”‘’\xa0]", text):
            problem += "; it has curly quotes or no-break spaces, as word processors write them"
        raise InputError(f"{path} {'is not a results file' if stored else problem}") from None


def _check_keys(table: Any, kind: str, valid: tuple[str, ...]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of {', '.join(valid)}; got {shown(table)}")
    for key in table:
        if key in _SETTINGS and key not in valid:
            raise InputError(f"{key} applies to the whole suite: move it above the first [table]")
        choice(kind, key, valid)


def _each(name: str, values: Any, convert: Callable[[Any], T]) -> list[T]:
    """A list, where a single value counts as a list of one."""
    is_list = isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0
    items = list(values) if is_list else [values]
    if not 0 < len(items) <= _MAX_ITEMS:
        raise InputError(f"{name} must have from 1 to {_MAX_ITEMS} entries; got {len(items)}")
    converted = []
    for position, item in enumerate(items, 1):
        try:
            converted.append(convert(item))
        except InputError as error:
            raise type(error)(f"{name}, entry {position}: {error}") from None
    return converted


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > 10_000:
        raise InputError(f"{name} must be text in quotes, and not empty; got {shown(value)}")
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", value).split())


def _paths(value: Any) -> int:
    return count("paths", value, at_least=128, at_most=1e12)


def _resolution(value: Any) -> float:
    return number("resolution", value, above=0, at_most=1)


def _seed(value: Any) -> int:
    return value if type(value) is int and value >= 0 else count("seed", value, at_least=0)


def _spot(value: Any) -> float:
    if value in ("inf", np.inf):
        return np.inf
    return float(positives("spot", number("spot", value, above=0)))


def settings(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The maturities, spots, payoffs and grid of a model's table, as far as they are given."""
    readers = {"maturities": positive_maturity, "spots": _spot, "payoffs": _contracts}
    found: dict[str, Any] = {
        key: _each(key, entry[key], read) for key, read in readers.items() if key in entry
    }
    if "payoffs" in found:
        written_out = [contract for contracts in found["payoffs"] for contract in contracts]
        found["payoffs"] = _each("payoffs", written_out, lambda contract: contract)
    if "grid" in entry:
        _check_keys(entry["grid"], "grid key", tuple(f.name for f in dataclasses.fields(Grid)))
        found["grid"] = Grid(**entry["grid"])
        _check_size(found["grid"], found.get("maturities", [1.0])[0])
    return found


def _contracts(payoff: Any) -> list[Any]:
    return as_contracts([payoff])


def _check_size(grid: Grid, tau: float) -> None:
    nodes, steps = max(len(grid.y()), len(grid.x())) - 1, len(grid.times(tau)) - 1
    limits = MAX_NODES // FINEST, MAX_STEPS // FINEST, MAX_NODE_STEPS // FINEST**2
    if nodes > limits[0] or steps > limits[1] or nodes * steps > limits[2]:
        raise InputError(
            f"the grid has {nodes:,} nodes and {steps:,} steps up to tau={tau:g}, which is "
            f"{nodes * steps:.2g} node-steps. The report refines it {FINEST} times, so the limits "
            f"are {limits[0]:,} nodes, {limits[1]:,} steps and {limits[2]:.2g} node-steps; raise "
            "dt, dy or dx"
        )


def _case(entry: Any, shared: dict[str, Any], changes: Mapping[str, Any], folder: Path) -> Case:
    if isinstance(entry, str | Model):
        is_sigma = isinstance(entry, str) and re.search(r"\by\b|^[^A-Za-z]", entry.strip())
        entry = {"sigma" if is_sigma else "model": entry}
    _check_keys(entry, "model key", ("name", *_KINDS, "kinks", *_SHARED))
    given = settings(shared | dict(entry) | dict(changes))
    model = _model(entry, shared.get("wings"), folder)
    if twice := [key for key in _RATES if key in entry and key in model.market.entry()]:
        raise InputError(f"{twice[0]} is given twice: in the model, and beside it")
    # The nearer a rate stands to the model, the more it counts, but for the caller's changes.
    own = {key: getattr(model, key) for key in model.market.entry()}
    rates = {k: v for k, v in (shared | own | dict(entry) | dict(changes)).items() if k in _RATES}
    if rates != own:
        model = model.with_market(**rates)
    return Case.fitted(_text("name", entry.get("name", str(model))), model, **given)


def _model(entry: Mapping[str, Any], wings: Any, folder: Path) -> Model:
    if len(entry.keys() & _KINDS) != 1:
        raise InputError(
            'give exactly one of model, such as "cev(a=0.5, nu=1)", sigma, vol_table and table'
        )
    model, table = entry.get("model"), entry.get("table")
    if isinstance(model, Model):
        if extra := sorted(entry.keys() & {"wings", "kinks"}):
            raise InputError(f"{extra[0]} cannot be changed in a model that is already made")
        return model
    if "vol_table" in entry:
        if not isinstance(entry["vol_table"], str | PathLike):
            raise InputError(f"vol_table must be a file's name; got {shown(entry['vol_table'])}")
        table = read_vol_table(folder / entry["vol_table"])
    texts = (_text(key, entry[key]) if key in entry else None for key in ("model", "sigma"))
    wings = entry.get("wings", None if table is None else wings)
    return parse_model(*texts, kinks=entry.get("kinks"), table=table, wings=wings)


def _entry(case: Case) -> dict[str, Any]:
    grid = {key: value for key, value in vars(case.grid).items() if value is not None}
    return {
        "name": case.name,
        **case.model.entry(),
        "maturities": case.maturities,
        "spots": [spot if spot < np.inf else "inf" for spot in case.spots],
        "payoffs": [str(contract) for contract in (*case.payoffs, *case.contracts)],
        **({} if case.objection else {"grid": grid}),
    }
