"""Which column is which."""

import re
from collections.abc import Sequence

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown

REQUIRED = ("payoff", "tau", "spot", "price")

# Names are compared without case, spaces or punctuation.
_NAMES = {
    "payoff": "payoff type optiontype payofftype kind cp callput putcall cpflag flag right option",
    "strike": "strike k strikeprice exerciseprice",
    "tau": "tau τ t maturity ttm timetomaturity timetoexpiry expiry texp tenor years",
    "spot": "spot s s0 y y0 spotprice underlying underlyingprice",
    "price": "price value npv pv premium optionprice modelprice",
    "error": "error se stderr stderror standarderror mcerror",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[](in )?(years?|yrs?|y)[)\]]\s*$", "", name.lower()))


def role_of(name: str) -> str | None:
    return _ROLES.get(simplified(name[:100]))


def missing(header: Sequence[str]) -> list[str]:
    found = set(map(role_of, header))
    return [role for role in REQUIRED if role not in found]


def assign(source: str, header: Sequence[str]) -> dict[str, int]:
    """Each role's column. Our own name for a role outranks its other names."""
    if absent := missing(header):
        raise InputError(
            f"{source} has no column for {', '.join(absent)}; it has {shown(', '.join(header))}"
        )
    columns: dict[str, int] = {}
    for role in _NAMES:
        named = [i for i, name in enumerate(header) if role_of(name) == role]
        named = [i for i in named if simplified(header[i]) == role] or named
        if len(named) > 1:
            first, second = (f"{i + 1} ({shown(header[i])})" for i in named[:2])
            raise InputError(
                f"{source}: columns {first} and {second} could both be the {role}; "
                f"leave exactly one named {role}"
            )
        if named:
            columns[role] = named[0]
    return columns
