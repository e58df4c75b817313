"""What a pricing function returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bubblecheck.inputs import Array

if TYPE_CHECKING:
    import pandas as pd


def short(x: float) -> str:
    """The shortest text that reads back as exactly `x`: 3, 0.5, 1/3."""
    text = repr(float(x)).removesuffix(".0")
    if len(text) > 12 and abs(x) < 1e12:
        before, denominator, rest = 0, 1, abs(x) % 1
        while rest > 1e-3 and denominator <= 100:  # Through x's continued fraction.
            whole, rest = divmod(1 / rest, 1)
            before, denominator = denominator, int(whole) * denominator + before
            if denominator <= 100 and round(x * denominator) / denominator == x:
                return f"{round(x * denominator)}/{denominator}"
    return text


def shaped(values: Any, like: Array) -> Any:
    """`values` in the shape of `like`: a float for a scalar, an array otherwise."""
    array = np.asarray(values)
    return array.item() if like.ndim == 0 else array.reshape(like.shape)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Numbers with their errors.

    `value` and `error` are floats for a scalar input and arrays of its shape otherwise. `error`
    is an estimated bound. `inputs` says what was computed, and `caveats` why not to trust it.
    `notes` point out what may surprise in a number that is right.
    """

    value: Any
    error: Any
    inputs: dict[str, Any]
    caveats: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def columns(self) -> dict[str, Any]:
        return {**self.inputs, "value": self.value, "error": self.error}

    def flat_columns(self) -> dict[str, Array]:
        shape = np.shape(self.value)
        return {key: np.broadcast_to(data, shape).ravel() for key, data in self.columns().items()}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each number, with its inputs."""
        import pandas as pd

        return pd.DataFrame(self.flat_columns())

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        fixed = {key: data for key, data in self.inputs.items() if np.ndim(data) == 0}
        heading = ", ".join(
            f"{key}={data if isinstance(data, str) else short(data)}" for key, data in fixed.items()
        )
        columns = self.flat_columns()
        rows = [
            "".join(f"{key}={columns[key][i]:g}: " for key in self.inputs if key not in fixed)
            + f"{columns['value'][i]:.10g} ± {columns['error'][i]:.2g}"
            for i in range(min(np.size(self.value), 12))
        ]
        if np.size(self.value) > 12:
            rows.append(f"… {np.size(self.value) - 12} more")
        rows += [f"caveat: {caveat}" for caveat in self.caveats]
        rows += [f"note: {note}" for note in self.notes]
        body = f": {rows[0]}" if len(rows) == 1 else "".join(f"\n  {row}" for row in rows)
        return f"{type(self).__name__}({heading}){body}"
