"""A suite: what to validate and how hard. Read from TOML, and stored in results.json."""

import dataclasses
import json
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import resources
from typing import Any, TypeVar

import numpy as np

from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, count, number, positive_maturity, positives, shown
from bubblecheck.mc.running.run import as_seed
from bubblecheck.models.model import Model
from bubblecheck.pde import METHODS, Grid
from bubblecheck.specs import parse_model
from bubblecheck.validation.files.reading import FilePath, decode, read_bytes
from bubblecheck.validation.suites.case import Case

T = TypeVar("T")

FORMAT = 1
_MAX_ITEMS = 1000
_SHARED = ("maturities", "spots", "payoffs", "grid")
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
    def of(cls, data: Mapping[str, Any], claims: Mapping[str, Any]) -> "Suite":
        """From a suite file's data, which may name any of the `claims`."""
        _check_keys(data, "key", ("format", "models", *_SETTINGS, *_SHARED))
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"format {shown(data['format'])} is unknown; this release reads {FORMAT}"
            )
        if "models" not in data:
            raise InputError('a suite needs models, such as: models = ["cev(a=0.5, nu=1)"]')
        shared = {key: data[key] for key in _SHARED if key in data}
        cases = _each("models", data["models"], lambda entry: _case(entry, shared))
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
            count("paths", data.get("paths", 10**6), at_least=128, at_most=1e12),
            number("false_alarm", data.get("false_alarm", 1e-3), at_least=1e-9, at_most=0.5),
            number("resolution", data.get("resolution", 0.01), above=0, at_most=1),
            [key for key in claims if key in chosen],
            [method for method in METHODS if method in methods],
        )

    def quick(self) -> "Suite":
        return dataclasses.replace(
            self, paths=max(self.paths // 16, 128), resolution=min(4 * self.resolution, 1)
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
    items = list(values) if isinstance(values, list | tuple | np.ndarray) else [values]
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


def _seed(value: Any) -> int:
    return value if type(value) is int and value >= 0 else count("seed", value, at_least=0)


def _spot(value: Any) -> float:
    if value in ("inf", np.inf):
        return np.inf
    return float(positives("spot", number("spot", value, above=0)))


def _case(entry: Any, shared: dict[str, Any]) -> Case:
    if isinstance(entry, str | Model):
        entry = {
            "sigma" if isinstance(entry, str) and re.search(r"\by\b", entry) else "model": entry
        }
    _check_keys(entry, "model key", ("name", "model", "sigma", *_SHARED))
    entry = shared | dict(entry)
    model = entry.get("model")
    if not isinstance(model, Model):
        model = parse_model(
            *(_text(k, entry[k]) if k in entry else None for k in ("model", "sigma"))
        )
    if "grid" in entry:
        _check_keys(entry["grid"], "grid key", tuple(f.name for f in dataclasses.fields(Grid)))
    readers = {"maturities": positive_maturity, "spots": _spot, "payoffs": as_payoff}
    lists: dict[str, Any] = {
        key: _each(key, entry[key], read) for key, read in readers.items() if key in entry
    }
    name = _text("name", entry.get("name", str(model)))
    return Case.fitted(
        name, model, grid=Grid(**entry["grid"]) if "grid" in entry else None, **lists
    )


def _entry(case: Case) -> dict[str, Any]:
    return {
        "name": case.name,
        **case.model.entry(),
        "maturities": case.maturities,
        "spots": [spot if spot < np.inf else "inf" for spot in case.spots],
        "payoffs": [str(payoff) for payoff in case.payoffs],
        "grid": {key: value for key, value in vars(case.grid).items() if value is not None},
    }
