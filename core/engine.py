"""An engine says of a problem either that it can price it, or why not."""

from collections.abc import Callable, Set
from dataclasses import dataclass

from bubblecheck.errors import AssumptionError
from bubblecheck.problem import Problem


@dataclass(frozen=True)
class Engine:
    """`takes` lists the features that it has been taught, so any new one is refused.

    `objection` gives any further reason to refuse, as a sentence that names an engine that can.
    """

    name: str
    takes: Set[str] = frozenset()
    objection: Callable[[Problem], str | None] | None = None

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot price the problem, or None if it can."""
        if unknown := sorted(problem.features - self.takes):
            advice = "" if self.name == "entrance" else "; use the entrance method"
            return (
                f"The {self.name} method does not take {' or '.join(unknown)}, as in "
                f"{problem.contract} under {problem.model}{advice}"
            )
        return self.objection(problem) if self.objection else None

    def require(self, problem: Problem) -> None:
        if refusal := self.refusal(problem):
            raise AssumptionError(refusal)
