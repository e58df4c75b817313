"""The outcome of a validation run, as plain data that is stored in results.json."""

import contextlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.validation.checks import INCONCLUSIVE, VERDICTS, Check, Finding, worst
from bubblecheck.validation.files.folder import mend_folder
from bubblecheck.validation.files.reading import FilePath, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
TIMINGS = "timings.json"  # Kept apart, so that results.json is the same on every run.
_WANTED = "give the results.json that validate wrote"
_LISTS = ("at", "left", "right", "band", "scale", "verdicts")


class Timing(NamedTuple):
    """The processor time that a method took for one case's forward, at all its spots."""

    case: str
    method: str
    seconds: float


@dataclass(frozen=True, repr=False)
class Results:
    """`checks` make the verdict. `controls` are planted faults, which should each disagree."""

    suite: dict[str, Any]
    checks: list[Check]
    controls: list[Check]
    findings: list[Finding]
    versions: dict[str, str]
    timings: list[Timing] = field(default_factory=list, compare=False)

    @property
    def verdict(self) -> str:
        """One of "agree", "inconclusive" and "disagree": the worst among the checks."""
        return worst([check.verdict for check in self.checks] or [INCONCLUSIVE])

    @property
    def cases(self) -> list[str]:
        """The names of the models."""
        return [entry["name"] for entry in self.suite["models"]]

    def rows(self, name: str, case: str) -> list[dict[str, Any]]:
        """The rows of the case's findings of this name."""
        return [
            dict(zip(finding.columns, row, strict=True))
            for finding in self.findings
            if (finding.name, finding.case) == (name, case)
            for row in zip(*finding.columns.values(), strict=True)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """One row for each point of each check, as in checks.csv."""
        import pandas as pd

        return pd.DataFrame(points(self.checks), columns=POINT_COLUMNS)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a results.json, or the folder that holds one."""
        path = Path(path) / "results.json" if Path(path).is_dir() else path
        mend_folder(Path(path).parent)
        text = decode(read_bytes(path, 500), path)[0]
        try:
            data = json.loads(text)
            if not isinstance(data, dict) or "format" not in data:
                raise InputError(f"{path} is not a complete results file: {_WANTED}")
            if data["format"] != FORMAT:
                raise InputError(
                    f"{path} has format {shown(data['format'])}, and this release reads "
                    f"{FORMAT}; upgrade bubblecheck"
                )
            checks, controls = ([_check(c) for c in data[key]] for key in ("checks", "controls"))
            findings = [Finding(**finding) for finding in data["findings"]]
            parts = data["suite"], checks, controls, findings, dict(data["versions"])
            report = cls(*parts)
            report.timings.extend(_timings(Path(path).with_name(TIMINGS), report.cases))
            repr(report)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{path} is not a complete results file: {fault}; {_WANTED}") from None
        return report

    def json(self) -> str:
        head = {"format": FORMAT, "verdict": self.verdict, "seed": self.suite["seed"]}
        body = {key: value for key, value in vars(self).items() if key != "timings"}
        return json.dumps(head | body, default=vars, ensure_ascii=False, allow_nan=False) + "\n"

    def timings_json(self) -> str:
        return json.dumps([timing._asdict() for timing in self.timings], ensure_ascii=False) + "\n"

    def __repr__(self) -> str:
        verdicts = [check.verdict for check in self.checks]
        counts = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in VERDICTS)
        run = f"{len(self.cases)} model(s), seed {self.suite['seed']}"
        return f"{type(self).__name__}({self.verdict}: {counts}; {run})"


POINT_COLUMNS = [
    *("claim", "case", "quantity", "axis", "at", "left", "right", "band", "verdict"),
    *("relation", "left_source", "right_source", "scale", "resolution"),
]


def points(checks: list[Check]) -> list[list[Any]]:
    return [
        [
            *(c.claim, c.case, c.quantity, c.axis, at, left, right, band, verdict),
            *(c.relation, c.left_source, c.right_source, scale, c.resolution),
        ]
        for c in checks
        for at, left, right, band, scale, verdict in zip(
            *(getattr(c, n) for n in _LISTS), strict=True
        )
    ]


def _timings(path: Path, cases: list[str]) -> list[Timing]:
    """A report is whole without them."""
    with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
        rows = json.loads(read_bytes(path, 10))
        found = [Timing(row["case"], str(row["method"]), float(row["seconds"])) for row in rows]
        return [timing for timing in found if timing.case in cases]
    return []


def _check(data: dict[str, Any]) -> Check:
    check = Check(**data)
    if len({len(getattr(check, name)) for name in _LISTS}) != 1 or not check.strain.size:
        raise ValueError(f"the lists of {check.quantity!r} differ in length")
    return check
