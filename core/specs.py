"""Models and contracts as users write them on the command line and in files."""

import functools
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bubblecheck.contracts.barriers import KnockIn, KnockOut
from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.contracts.payoffs import Payoff, PayoffLike
from bubblecheck.errors import InputError
from bubblecheck.expressions.calls import bind, split_call
from bubblecheck.expressions.parser import constant
from bubblecheck.inputs import choice, floats, shown
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.market import RateLike
from bubblecheck.models.model import Model
from bubblecheck.models.named import Named, named_models
from bubblecheck.results import short

AnyContract = Payoff | KnockOut | KnockIn | American
ContractLike = AnyContract | PayoffLike

MAX_IN_RANGE = 10**5

_RATES = ("rate", "dividend")
_TERMS: dict[str, Any] = {"knockout": KnockOut, "knockin": KnockIn, "american": American}
_RANGE = re.compile(r"([^(),:=]+):([^(),:=]+):([^(),:=]+)")


@dataclass(frozen=True)
class Family:
    """A named model whose text may leave parameters out, such as `cev(beta=1.5)`."""

    model: type[Named]
    given: dict[str, RateLike]

    @property
    def parameters(self) -> list[str]:
        """All that may still be given."""
        alternatives = self.model.alternatives
        taken = {*self.given, *(alternatives if self.given.keys() & alternatives else ())}
        return [name for name in _parameters(self.model) if name not in taken]

    @property
    def missing(self) -> list[str]:
        """Those that must be. Of alternatives, such as beta and nu, only the first is listed."""
        signature, first = _parameters(self.model), self.model.alternatives[:1]
        return [
            n for n in self.parameters if signature[n].default is signature[n].empty or n in first
        ]

    def build(self, **values: Any) -> Model:
        name = self.model.name
        for key in sorted(values.keys() & self.given.keys()):
            raise InputError(f"{key} is given twice: in the text of {name}, and beside it")
        whole = Family(self.model, self.given | values)
        if whole.missing:
            needs = [
                " or ".join(self.model.alternatives) if key in self.model.alternatives else key
                for key in whole.missing
            ]
            raise InputError(
                f"{name} takes ({', '.join(_parameters(self.model))}), "
                f"and needs {' and '.join(needs)}"
            )
        arguments: dict[str, Any] = whole.given
        return self.model(**arguments)


def model_family(text: str) -> Family:
    call = split_call(text)
    if not call:
        raise InputError(
            f'model must look like "cev(a=0.5, nu=1)" or "bs(vol=0.2)"; got {shown(text)}. '
            "A volatility function is given as sigma"
        )
    name = choice("model", call[0], named_models())
    parameters = _parameters(model := named_models()[name])
    texts = bind(name, call[1], list(parameters), positional=len(parameters) - len(_RATES))
    for key, part in texts.items():
        if key not in _RATES and re.search(r"\b[yt]\b", part):
            raise InputError(
                f"{name} parameter {key} must be a number; got {shown(part.strip())}. A volatility "
                'that varies is given as sigma, such as "y*(0.2 + 0.1*t)"'
            )
    return Family(
        model,
        {
            key: part.strip() if key in _RATES else constant(part, f"{name} parameter {key}")
            for key, part in texts.items()
        },
    )


def parse_model(
    model: str | None = None,
    sigma: str | None = None,
    *,
    rate: RateLike | None = None,
    dividend: RateLike | None = None,
    kinks: Sequence[float] | None = None,
    table: Mapping[str, Any] | None = None,
    wings: str | None = None,
) -> Model:
    """The model named by exactly one of text such as `cev(a=0.5, nu=1/3)`, a σ, and a table."""
    if [model, sigma, table].count(None) != 2:
        raise InputError(
            'give exactly one of a model, such as "cev(a=0.5, nu=1)", a sigma, '
            "and a table of volatilities"
        )
    if wings is not None and table is None:
        raise InputError("wings apply only to a table of volatilities")
    if kinks is not None and sigma is None:
        raise InputError("kinks apply only to a sigma")
    given = zip(_RATES, (rate, dividend), strict=True)
    rates: dict[str, Any] = {key: x for key, x in given if x is not None}
    if model is not None:
        return model_family(model).build(**rates)
    if table is None:
        levels = tuple(floats("kinks", kinks).ravel().tolist()) if kinks else ()
        built = _local_vol(sigma, kinks=levels)
        return built.with_market(**rates) if rates else built
    if not isinstance(table, Mapping) or table.keys() - {"times"} != {"levels", "vols"}:
        raise InputError(f"a table has levels, vols and optionally times; got {shown(table)}")
    return LocalVol.from_table(**table, wings=wings, **rates)


def as_contract(contract: ContractLike) -> AnyContract:
    """A contract from one, from text such as `american(put(100))`, or from a callable."""
    if isinstance(contract, AnyContract):
        return contract
    call = split_call(contract) if isinstance(contract, str) else None
    if not call or (name := re.sub("[-_]", "", call[0])) not in _TERMS:
        return as_payoff(contract)
    texts = bind(name, call[1], list(_parameters(_TERMS[name])), required=1)
    payoff = as_contract(texts.pop("payoff").strip())
    terms = {key: constant(part, f"{name} parameter {key}") for key, part in texts.items()}
    built: AnyContract = _TERMS[name](payoff, **terms)
    return built


def as_contracts(contracts: Iterable[ContractLike] | str) -> list[AnyContract]:
    """A non-empty list, with each range of strikes such as `call(80:120:5)` written out."""
    if isinstance(contracts, str) and ":" in contracts:
        contracts = [contracts]
    ordered = isinstance(contracts, Iterable) and not isinstance(contracts, str | Set | Mapping)
    items = list(contracts) if ordered and getattr(contracts, "ndim", 1) == 1 else []
    if not items:
        raise InputError(f"payoffs must be a list of one or more payoffs; got {shown(contracts)}")
    return [as_contract(one) for item in items for one in _written_out(item)]


def as_payoffs(payoffs: Iterable[PayoffLike] | str) -> list[Payoff]:
    """The same, where only European payoffs will do."""
    return [as_payoff(contract) for contract in as_contracts(payoffs)]


def _written_out(item: ContractLike) -> list[Any]:
    ranges = list(_RANGE.finditer(item)) if isinstance(item, str) else []
    if not isinstance(item, str) or not ranges:
        return [item]
    if len(ranges) > 1:
        raise InputError(f"payoff {shown(item)} has more than one range; give each its own payoff")
    before, after = item[: ranges[0].start()], item[ranges[0].end() :]
    return [f"{before}{x!r}{after}" for x in number_range(f"payoff {shown(item)}", ranges[0][0])]


def number_range(name: str, text: str) -> list[float]:
    """The numbers of `first:last:step`, in exact arithmetic so that `last` is not missed."""
    parts = [Fraction(short(constant(part, "a range's part"))) for part in text.split(":")]
    if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
        raise InputError(f"{name}: a range is first:last:step, with first ≤ last and step > 0")
    first, last, step = parts
    if (count := (last - first) // step + 1) > MAX_IN_RANGE:
        raise InputError(f"{name} has too many values in its range; the limit is {MAX_IN_RANGE:,}")
    return [float(first + i * step) for i in range(count)]


@functools.cache
def _parameters(constructor: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(constructor).parameters


_local_vol = functools.lru_cache(maxsize=32)(LocalVol)
