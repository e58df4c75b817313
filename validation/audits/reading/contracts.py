"""A row's contract, from its payoff, strike, style of exercise and barriers."""

import re
from decimal import Decimal

from bubblecheck.contracts.barriers import KnockIn, KnockOut
from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoff_text import PAYOFFS
from bubblecheck.contracts.payoffs import Payoff, Struck
from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.specs import AnyContract, as_contract
from bubblecheck.validation.audits.reading.fields import NO, QUESTIONS, STYLE, YES, as_knock
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import is_number

BLANK = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}

_SHORT = {"c": "call", "p": "put", "d": "digital", "fwd": "forward", "calls": "call", "puts": "put"}
_SHORT |= {"ce": "call", "pe": "put"}  # As Indian exchanges write European options.
_SIGNS: dict[Decimal | int, str] = {1: "call", -1: "put"}
_ANSWERS = {"true": "call", "yes": "call", "false": "put", "no": "put"}
_WORDY = re.compile(r"(?:(american)|european|vanilla|option)?[\s_.:-]*(call|put)(?:[\s_]option)?")
_DIGITAL = re.compile(r"digital(?:[\s_-]*(?:call|(put)))?")


def is_flag(text: str) -> bool:
    return is_number(text) or text.lower() in _ANSWERS


def needs_strike(text: str) -> bool:
    name = _SHORT.get(text.lower(), text.lower())
    return is_flag(name) or bool(_DIGITAL.fullmatch(name) or _WORDY.fullmatch(name))


def flagged(text: str, mark: str, is_question: bool) -> str:
    """The payoff that a flag stands for. Under a heading such as "is call", 0 is a put."""
    if is_question and text.lower() in _ANSWERS:
        return _ANSWERS[text.lower()]
    if not is_number(text):
        return text
    signs = _SIGNS | ({0: "put"} if is_question else {})
    if (value := numbers.parse(text, mark)) not in signs:
        raise InputError(
            f"{shown(str(text))} could be a call or a put; write 1 and -1, or C and P, or head a "
            "column of 1 and 0 with is_call"
        )
    return signs[value]


def named(text: str, strike: Decimal | None, mark: str) -> AnyContract:
    """From a name and a strike, or from text such as call(3)."""
    name = _SHORT.get(text.lower(), text.lower())
    if wordy := _WORDY.fullmatch(name):
        name = wordy[2]
    if digital := _DIGITAL.fullmatch(name):
        if digital[1]:
            return 1.0 - named("digital", strike, mark).payoff
        name = "digital"
    if name == "power":
        raise InputError("write a power with its exponent, as in power(1.5)")
    if name in PAYOFFS and name != "forward":
        if strike is None:
            raise InputError(f"{name} needs a strike: a strike column, or {name}(3)")
        payoff: Payoff = PAYOFFS[name](float(strike))
        return American(payoff) if wordy and wordy[1] else payoff
    if not text:
        raise InputError("it is empty")
    if mark == "," and re.fullmatch(r"(\w+\s*\(\s*)+\d+,\d+[\s)]+", text):
        text = text.replace(",", ".")
    contract = as_contract(name if name == "forward" else str(text))
    if isinstance(contract.payoff, Struck):
        if strike is not None and contract.payoff.strike != float(strike):
            raise InputError(f"{shown(text)} conflicts with the strike {strike}")
    elif strike:
        raise InputError(
            f"{shown(text)} has no strike, but the row gives {strike}; leave that empty, and write "
            f"the payoff in full, as in y - {strike}"
        )
    return contract


def is_early(text: str, title: str) -> bool | None:
    """Whether the style is American, or None if the cell does not say."""
    if text.lower() in BLANK:
        return None
    if title in QUESTIONS and (YES.fullmatch(text) or NO.fullmatch(text)):
        text = QUESTIONS[title][not YES.fullmatch(text)]
    if not (style := STYLE.fullmatch(text)):
        raise InputError(f"exercise must be European or American; got {shown(text)}")
    return bool(style["early"])


def knock(text: str) -> tuple[bool, str | None] | None:
    """Whether it knocks in, and the side of its barrier if it says."""
    if text.lower() in BLANK:
        return None
    if not (found := as_knock(text)):
        raise InputError(f"knock must be in or out, as in down-and-out; got {shown(text)}")
    return bool(found["in"]), "lower" if found["down"] else "upper" if found["up"] else None


def with_terms(
    contract: AnyContract,
    early: bool | None,
    kind: tuple[bool, str | None] | None,
    lower: float | None,
    upper: float | None,
    rebate: float | None,
) -> AnyContract:
    """Barriers knock out unless `kind` says otherwise. Terms in the payoff's text must agree."""
    built: AnyContract = contract.payoff
    if lower or upper:
        knocks_in = kind[0] if kind else isinstance(contract, KnockIn)
        built = (KnockIn if knocks_in else KnockOut)(contract.payoff, lower, upper, rebate or 0.0)
        if kind and kind[1] and not {"lower": lower, "upper": upper}[kind[1]]:
            raise InputError(f"its kind of barrier needs {kind[1]}, and it has none")
    elif rebate or kind:
        raise InputError(f"a {'rebate' if rebate else 'knock'} needs a barrier: lower or upper")
    if early:
        built = American(built)  # type: ignore[arg-type]
    if isinstance(contract, Payoff):
        return built
    is_denied = early is False and isinstance(contract, American)
    if is_denied or built not in (contract, contract.payoff):
        raise InputError(f"{contract} conflicts with the row's other fields, which give {built}")
    return contract
