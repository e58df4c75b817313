"""The fields of a price, and the headings under which files keep them. See docs/audit.md."""

import re
from typing import NamedTuple

from bubblecheck.validation.files.headings import heading


class Field(NamedTuple):
    """Headings are compared without case, spaces, punctuation or a unit.

    The field's own name outranks the `usual` headings, and they outrank the `rare` ones. A heading
    that only matches `hint` is never read unasked: a message proposes it, or a note names it.
    """

    usual: str = ""
    rare: str = ""
    hint: str = "$^"
    example: str = "1"


FIELDS = {
    "payoff": Field(
        "type optiontype payofftype kind cp callput putcall cpflag flag right option",
        "iscall callorput putorcall opttype optiontyp cptype pc callputflag putcallflag",
        "typ|payoff|side",
        "call",
    ),
    "strike": Field(
        "k strikeprice exerciseprice", "strikes strikepx strk", "strike|^x$|^e$", "100"
    ),
    "tau": Field(
        "τ t maturity ttm timetomaturity timetoexpiry expiry texp tenor years",
        "time term tte yearfrac yearfraction timetoexpiration yearstoexpiry yearstomaturity",
        "matur|expir|year|tau|time",
    ),
    "days": Field(
        "dte daystoexpiry daystoexpiration daystomaturity daystoexp", "daysleft", "days|dtm"
    ),
    "expiry": Field(
        "expirydate expiration expirationdate maturitydate expdate exdate expiredate",
        "expirydt exp expires enddate exercisedate",
        "expir|matur",
    ),
    "today": Field(
        "valuationdate valuation valdate pricingdate evaluationdate asof asofdate quotedate",
        "date tradedate valuedate datadate pricedate businessdate cob cobdate timestamp quotetime",
        "date",
        "2026-01-31",
    ),
    "spot": Field(
        "s s0 y y0 spotprice underlying underlyingprice",
        "stock stockprice shareprice assetprice spotpx spotlevel underlyinglast underlyingpx "
        "underlyingvalue",
        "spot|underl|stock|asset|forward|fwd|future|^f0?$|level|index",
        "100",
    ),
    "price": Field(
        "value npv pv premium optionprice modelprice",
        "px prices optionvalue modelvalue fairvalue theo theoreticalprice",
        "price|model|theo|value|result|calc|prem|mid|mark|last|close|settle|expected",
    ),
    "call": Field("callprice callvalue callpremium callpx calls", hint="call|^c$"),
    "put": Field("putprice putvalue putpremium putpx puts", hint="put|^p$"),
    "error": Field("se stderr stderror standarderror mcerror"),
    "rate": Field(
        "r intr interestrate riskfreerate",
        "riskfree rfr rfrate rf rd ir interest rates zerorate discountrate domesticrate",
        "(?<!st)rate|(?<!open)interest|riskfree|sofr|libor|zins|taux|tasa|discount|^df$|carry|drift|^mu$",
        "0.05",
    ),
    "dividend": Field(
        "q divr dividendyield",
        "div divs dividends divyield divyld dividendrate divrate yield foreignrate",
        "^div|divid|yield|repo$|borrow",
        "0",
    ),
    "exercise": Field(
        "exercisestyle exercisetype",
        "style optionstyle isamerican american earlyexercise iseuropean european",
        "american|european|exercise(?!price|date)",
    ),
    "lower": Field("lowerbarrier barrierlower downbarrier"),
    "upper": Field("upperbarrier barrierupper upbarrier"),
    "barrier": Field("barrierlevel", hint="barrier|^(lower|upper)."),
    "knock": Field("barriertype knocktype inout kiko koki", hint="knock|barrier(style|kind|dir)"),
    "rebate": Field(hint="rebate"),
}

# The parameters of named models. One that is not listed is found by its own name.
PARAMETERS = {
    "vol": Field(
        "vol volatility sigma σ iv impliedvol impliedvolatility",
        "vols implvol impvol implvolatility ivol bsvol",
        "vol(?!ume)|sig|^v$|iv$",
        "0.2",
    ),
    "a": Field(hint="alpha|α|sig|vol(?!ume)", example="0.5"),
    "beta": Field("β", hint="beta|elastic|exponent", example="1.5"),
    "nu": Field("ν"),
    "l": Field(example="-1"),
}

# Headings that ask a question, with what yes and no mean under them.
QUESTIONS = {
    **dict.fromkeys(("isamerican", "american", "earlyexercise"), ("American", "European")),
    **dict.fromkeys(("iseuropean", "european"), ("European", "American")),
}
YES = re.compile(r"y|yes|t|true|1([.,]0*)?", re.IGNORECASE)
NO = re.compile(r"n|no|f|false|0([.,]0*)?", re.IGNORECASE)
STYLE = re.compile(r"(?P<early>a|am|amer|american)|e|eu|eur|euro|european", re.IGNORECASE)
_KNOCK = re.compile(r"(?:(?P<down>d|down)|(?P<up>u|up)|k|knock)?(?:and)?(?:(?P<in>i|in)|o|out)")

RATES = ("rate", "dividend")
TIMES = ("tau", "days", "expiry")  # Each gives the maturity. The first that a file has is used.
SIDES = ("call", "put")
FRACTIONS = (*RATES, "vol")  # These may be written in percent.
OWN, USUAL, RARE = range(3)


def as_knock(text: str) -> re.Match[str] | None:
    return _KNOCK.fullmatch(re.sub(r"[\W_]+", "", text.lower()))


def described(field: str) -> Field:
    return FIELDS.get(field) or PARAMETERS.get(field, Field())


def standing(field: str, text: str) -> int | None:
    """How well a heading names the field: `OWN`, `USUAL`, `RARE` or not at all."""
    name, unit = heading(text)
    if unit in ("percent", "bp") and field not in FRACTIONS:
        return None
    about = described(field)
    # Beside an implied volatility, "vol" is often the volume.
    ranked = ([field] * (field != "vol"), about.usual.split(), about.rare.split())
    return next((rank for rank, names in enumerate(ranked) if name in names), None)


def hints_at(field: str, text: str) -> bool:
    return standing(field, text) is not None or bool(
        re.search(described(field).hint, heading(text).name)
    )
