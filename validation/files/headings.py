"""A heading as a plain name and a unit: "Implied Vol (%)" is "impliedvol" in percent."""

import functools
import re
import unicodedata
from typing import NamedTuple

_UNITS = {
    "percent": "%|pct|percent",
    "bp": "bps?|basis[ _]points",
    "years": r"years?|yrs?|(?<=[(\[])y",
    "months": "months?",
    "days": r"days?|(?<=[(\[])d",
    "money": "usd|eur|gbp|jpy|chf|[$€£¥]",
}
_SUFFIXES = {
    unit: re.compile(rf"(?:[\s_,(\[]+(?:in[\s_])?|(?=[%$€£¥]))(?:{words})[)\]]?\s*$")
    for unit, words in _UNITS.items()
}


class Heading(NamedTuple):
    name: str  # Without case, spaces or punctuation.
    unit: str


@functools.lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:100]).strip()
    text = re.sub(r"(?<=[a-z])(?=Days|Years|Months|Pct)", " ", text).lower()
    for unit, suffix in _SUFFIXES.items():
        if name := re.sub(r"[\W_]+", "", suffix.sub("", text)) if suffix.search(text) else "":
            return Heading(name, unit)
    return Heading(re.sub(r"[\W_]+", "", text), "")
