"""Tables whose columns have names of their own: DataFrames, Parquet and JSON."""

import io
import json
from typing import TYPE_CHECKING, Any

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.validation.files.cells import Rank, Sheet, Stored, as_text, check_size

if TYPE_CHECKING:
    import pandas as pd

MAX_UNPACKED_MEGABYTES = 1000


def from_frame(frame: "pd.DataFrame", name: str = "the DataFrame") -> Sheet:
    check_size(name, len(frame), len(frame.columns), frame.size)
    columns = []
    for i in range(frame.shape[1]):
        series = frame.iloc[:, i]
        # Only NumPy's own scalars print a short float with its own digits.
        is_short = str(series.dtype).lower() in ("float32", "float16")
        values = series.array if is_short else series.tolist()
        gaps = series.isna().tolist()
        columns.append(["" if gap else as_text(x) for x, gap in zip(values, gaps, strict=True)])
    records = list(zip(frame.index, map(list, zip(*columns, strict=True)), strict=False))
    return Sheet(name, [str(heading) for heading in frame.columns], records, "row")


def from_parquet(name: str, data: bytes) -> Sheet:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow: install bubblecheck with its parquet "
            "extra"
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        size = file.metadata
        check_size(name, size.num_rows, size.num_columns, size.num_rows * size.num_columns)
        unpacked = sum(size.row_group(i).total_byte_size for i in range(size.num_row_groups))
        if unpacked > MAX_UNPACKED_MEGABYTES * 1e6:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES:,} MB"
            )
        frame = file.read(use_threads=False).to_pandas(ignore_metadata=True, use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name} is not a readable Parquet file ({shown(error)})") from None
    return from_frame(frame.set_axis(range(1, len(frame) + 1)), name)


def from_json(name: str, text: str, rank: Rank) -> Sheet:
    """Records, one a line or in a list, or any of the forms that pandas writes with headings."""
    check_size(name, rows=text.count("{") // 2, cells=text.count(","))
    header, rows = _json_table(name, _parsed(name, text), rank)
    check_size(name, len(rows), len(header))
    records = [(i, [_json_cell(value) for value in row]) for i, row in enumerate(rows, 1)]
    for number, row in records:
        if len(row) != len(header):
            raise InputError(
                f"{name}, record {number}: {len(row)} values for {len(header)} columns"
            )
    return Sheet(name, [str(heading) for heading in header], records, "record")


def _parsed(name: str, text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(
                key for key, kept in zip(keys, [*found, None], strict=False) if key != kept
            )
            raise InputError(f"{name}: the key {shown(twice)} is given twice in one object")
        return found

    decoder = json.JSONDecoder(
        parse_float=Stored, parse_int=Stored, parse_constant=Stored, object_pairs_hook=unique
    )
    values, end = [], 0
    try:
        while end < len(text):
            if text[end].isspace():
                end += 1
            else:
                value, end = decoder.raw_decode(text, end)
                values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, character {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table") from None
    return values[0] if len(values) == 1 else values


def _json_table(name: str, data: Any, rank: Rank) -> tuple[list[Any], list[list[Any]]]:
    def all_are(values: Any, kind: type) -> bool:
        return isinstance(values, list) and all(isinstance(value, kind) for value in values)

    def of_records(records: list[dict[str, Any]]) -> tuple[list[Any], list[list[Any]]]:
        keys = list(dict.fromkeys(key for record in records for key in record))
        check_size(name, len(records), len(keys), len(records) * len(keys))
        return keys, [[record.get(key) for key in keys] for record in records]

    if data and all_are(data, dict):
        return of_records(data)
    if data and all_are(data, list) and not any(isinstance(cell, Stored) for cell in data[0]):
        return data[0], data[1:]
    if data and isinstance(data, dict):
        values = list(data.values())
        if isinstance(data.get("columns"), list) and all_are(data.get("data"), list):
            return data["columns"], data["data"]
        lists = [value for value in values if value and all_are(value, dict)]
        if len(lists) == 1 and data.keys() - {"schema"} <= {k for k in data if data[k] is lists[0]}:
            return of_records(lists[0])
        if all_are(values, list) and len({len(value) for value in values}) == 1:
            return list(data), [list(row) for row in zip(*values, strict=True)]
        if all_are(values, dict):
            if rank(list(values[0])[:1000]) > rank(list(data)[:1000]):
                return of_records(values)
            labels = list(dict.fromkeys(label for column in values for label in column))
            check_size(name, len(labels), len(values), len(labels) * len(values))
            return list(data), [[column.get(label) for column in values] for label in labels]
        if not any(isinstance(value, list | dict) for value in values):
            return of_records([data])
    raise InputError(
        f'{name} is JSON, but not a table: give a list of records, or "columns" and "data" as '
        'pandas writes with orient="split", and nothing else'
    )


def _json_cell(value: Any) -> str:
    if isinstance(value, Stored):
        return "" if value == "NaN" else value
    return json.dumps(value) if isinstance(value, list | dict) else as_text(value)
