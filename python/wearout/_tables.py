"""Frames, arrays and lists as the CSV file that holds the same cells."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from typing import Any

from ._errors import InputError
from ._words import is_list, plain, word


def as_csv(data: Any) -> str:
    """A DataFrame, a Series, an array, a dict of columns, or a list of rows or of values."""
    if hasattr(data, "to_csv"):
        return _from_pandas(data)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in _rows(data))
    return text.getvalue()


def _from_pandas(data: Any) -> str:
    # What pandas numbers by itself is no part of the data.
    has_index = any(name is not None for name in data.index.names) or data.index.dtype.kind not in "iu"
    names: list[Any] = list(data.columns) if hasattr(data, "columns") else [data.name or 0]
    has_header = has_index or names != list(range(len(names)))
    if hasattr(data, "columns") and data.columns.nlevels > 1:
        data = data.set_axis([" ".join(map(str, name)).strip() for name in names], axis=1)
    elif has_index and names == [0]:
        data = data.set_axis(["value"], axis=1) if hasattr(data, "columns") else data.rename("value")
    return str(data.to_csv(index=has_index, header=has_header))


def _rows(data: Any) -> list[Any]:
    fields = getattr(getattr(data, "dtype", None), "names", None) or getattr(data, "column_names", None)
    if fields := fields or getattr(data, "columns", None):
        data = {name: data[name] for name in fields}
    if isinstance(data, Mapping):
        columns = [_items(column) for column in data.values()]
        if len({len(column) for column in columns}) > 1:
            raise InputError("error: the columns differ in length")
        return [list(data), *zip(*columns)]
    rows = _items(data)
    if rows and isinstance(rows[0], Mapping):
        names = list(dict.fromkeys(name for row in rows for name in row))
        return [names, *([row.get(name) for name in names] for row in rows)]
    return [_items(row) if is_list(plain(row)) else [row] for row in rows]


def _items(values: Any) -> list[Any]:
    if hasattr(values, "to_numpy") and getattr(getattr(values, "dtype", None), "kind", None) == "f":
        values = values.to_numpy()
    values = values.to_pylist() if hasattr(values, "to_pylist") else plain(values)
    if not is_list(values):
        raise InputError(f"error: {values!r} is neither a path nor a table")
    return list(values)


def _cell(value: Any) -> str:
    value = plain(value)
    # A float keeps its ".0", which is a printed digit.
    return "" if value is None else repr(value) if isinstance(value, float) else word(value)
