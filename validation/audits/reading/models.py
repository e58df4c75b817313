"""Each row's model: what the user has given, completed from the row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, shown
from bubblecheck.models.market import Curve, RateLike
from bubblecheck.models.model import Model, as_model
from bubblecheck.results import short
from bubblecheck.specs import Family, model_family
from bubblecheck.validation.audits.reading.fields import FRACTIONS, RATES
from bubblecheck.validation.audits.reading.units import read_fractions
from bubblecheck.validation.audits.reading.values import Reader


@dataclass(frozen=True)
class Template:
    """A model, or a named one with parameters left out. `rates` are those that were stated."""

    base: Model | Family
    rates: dict[str, RateLike]

    @classmethod
    def of(cls, model: Model | str, rate: RateLike | None, dividend: RateLike | None) -> "Template":
        base: Model | Family
        if isinstance(model, str):
            family = model_family(model)
            rates = {name: x for name, x in family.given.items() if name in RATES}
            base = Family(family.model, {k: x for k, x in family.given.items() if k not in RATES})
            base = base if base.missing else base.build()
        else:
            base = as_model(model)
            rates = {name: getattr(base, name) for name in base.market.entry()}
        for name, value in zip(RATES, (rate, dividend), strict=True):
            if value is not None and name in rates:
                raise InputError(f"{name} is given twice: in the model, and beside it")
            rates |= {} if value is None else {name: value}
        return cls(base, {name: Curve(name, x).given for name, x in rates.items()})

    @property
    def parameters(self) -> list[str]:
        """Those that are left open, apart from the rates."""
        names = self.base.parameters if isinstance(self.base, Family) else []
        return [name for name in names if name not in RATES]

    @property
    def needed(self) -> list[tuple[str, ...]]:
        if not isinstance(self.base, Family):
            return []
        either = self.base.model.alternatives
        return [either if name in either else (name,) for name in self.base.missing]

    def build(self, **values: Any) -> Model:
        values = self.rates | values
        if isinstance(self.base, Family):
            return self.base.build(**values)
        return self.base.with_market(**values)

    def __str__(self) -> str:
        if not isinstance(self.base, Family):
            return str(self.build())
        given = (self.base.given | self.rates).items()
        parts = [f"{name}={Curve(name, x).text}" for name, x in given]
        return self.base.model.name + f"({', '.join(parts)})" * bool(parts)


def read_parameters(reader: Reader, template: Template) -> dict[str, list[Any]]:
    """The values of the parameters and rates that a column or a constant gives."""
    names = [name for name in (*template.parameters, *RATES) if name in reader.layout]
    for name in names:
        if name in template.rates and name in reader.layout.constants:
            raise InputError(f"{name} is given twice: with the model, and by --set")
    fractions = read_fractions(reader, [name for name in names if name in FRACTIONS])
    return {
        name: fractions.get(name) or reader.read(name, lambda text: float(reader.number(text)))
        for name in names
    }


def build_models(reader: Reader, template: Template, values: dict[str, list[Any]]) -> list[Model]:
    """Rows that have the same values share one object."""
    for name in template.rates.keys() & values.keys():
        _require_agreement(reader, name, template.rates[name], np.array(values[name]))
    if not values:
        return [template.build()] * reader.size
    return reader.combine(
        None, lambda *row: template.build(**dict(zip(values, row, strict=True))), *values.values()
    )


def _require_agreement(reader: Reader, name: str, stated: RateLike, column: Array) -> None:
    is_number = isinstance(stated, float)
    differs = ~np.isclose(column, stated if isinstance(stated, float) else np.nan, 1e-9, 0)
    if differs.any():
        record = int(np.argmax(differs))
        raise InputError(
            f"{reader.place(name, record)}: the {name} is {short(column[record])}, but it is also "
            f"given as {stated if is_number else shown(stated)}. Leave that out to use the column, "
            f"or add --column {name}= to ignore the column"
        )
