"""Tables that pandas holds or reads: DataFrames, Parquet files and JSON lines."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats.source import parsing, read_bytes, read_text, suffix_of
from cran_opt.messages import InputError
from cran_opt.network import limits

PARQUET_SUFFIXES = (".parquet", ".pq")
FRAME_SUFFIXES = (*PARQUET_SUFFIXES, ".jsonl", ".ndjson")


def read_frame(source: Any, encoding: str | None) -> Any:
    """A pandas DataFrame whose index has the numbers that messages give to its rows. A named index becomes columns."""
    import pandas as pd

    if isinstance(source, Path) and suffix_of(source) not in PARQUET_SUFFIXES:
        return _json_lines(read_text(source, encoding))
    with parsing("a Parquet file" if isinstance(source, Path) else "a table"):
        if isinstance(source, Path):
            frame = _parquet(read_bytes(source, limits.MOST_TABLE_BYTES))
        elif isinstance(source, pd.DataFrame | Mapping | list):
            frame = pd.DataFrame(source)
        else:  # Polars and the like
            frame = pd.DataFrame({name: source[name].to_numpy() for name in source.columns})
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(named) if named else frame
    _require_rows(len(frame))
    return frame.reset_index(drop=True)


def column_text(frame: Any, index: int, decimal: str | None) -> list[str]:
    """A column as a file would hold it, with the shortest digits that give each number back."""
    column = frame.iloc[:, index]
    codes, values = (column.map(str, na_action="ignore") if column.dtype == object else column).factorize()
    texts = [str(value).strip() for value in values.to_numpy()]
    if decimal == "," and column.dtype.kind == "f":
        texts = [text.replace(".", ",") for text in texts]
    return list(np.array([*texts, ""], object)[codes])  # a gap has the code -1


def _require_rows(count: int) -> None:
    if count > limits.MOST_ROWS:
        raise InputError(f"the rows pass the limit of {limits.MOST_ROWS:,}")


def _parquet(data: bytes) -> Any:
    """It is sized up from its footer. A value counts as at least the two bytes that it would take as text."""
    import pandas as pd
    from pyarrow.parquet import read_metadata

    footer = read_metadata(io.BytesIO(data))
    _require_rows(footer.num_rows)
    stored = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
    if max(stored, 2 * footer.num_rows * footer.num_columns) > limits.MOST_TABLE_BYTES:
        raise InputError(f"unpacked, the file passes the limit of {limits.MOST_TABLE_BYTES // limits.MIB:,} MiB")
    return pd.read_parquet(io.BytesIO(data), read_dictionary=footer.schema.names)  # repeated text stays one copy


def _json_lines(text: str) -> Any:
    """Numbers keep their digits, which a time stamp needs. A nested object gives columns such as "ue.sinr"."""
    import pandas as pd

    records, decoder = {}, json.JSONDecoder(parse_float=str, parse_int=str)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            with parsing(f"JSON in line {number}"):
                records[number] = decoder.decode(line)
            if not isinstance(records[number], dict):
                raise InputError(f"line {number} must hold one object, with a key for each column")
    with parsing("a table"):
        if len(records) * len(set().union(*records.values())) > limits.MOST_VALUES:
            raise InputError(f"the file passes the limit of {limits.MOST_VALUES:,} values")
        return pd.json_normalize(list(records.values())).set_axis(list(records))
