"""Taking only the rows of a table that have certain values, as `--where "Column=Value"` asks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.cells import cleaned, require_readable
from fastsim.tables.headers import column_named
from fastsim.tables.table import Column, Table, cell_text

Where = str | Iterable[str] | Mapping[str, Any] | None  # as a user gives it
Conditions = tuple[tuple[str, str], ...]  # a header and a value


def read_conditions(where: Where) -> Conditions:
    """Check "Column=Value", a list of such texts, or a mapping of headers to one or more values."""
    if isinstance(where, Mapping):
        pairs = [(header, value) for header in where for value in _several(where[header])]
    else:
        pairs = [_split(text) for text in ([] if where is None else _several(where))]
    return tuple((cell_text(cleaned(header)), cell_text(cleaned(value))) for header, value in pairs)


def keep_where(table: Table, conditions: Conditions) -> list[Column]:
    """Keep the rows that have one of the given values in each given column. Return those columns.

    Case counts only where it tells two values apart.
    """
    wanted: dict[Column, set[str]] = {}
    for header, value in conditions:
        require_readable(table, [column := column_named(table, "--where", header)])
        labels = column.numbered()[0]
        found = {value} & {*labels} or {v for v in labels if v.casefold() == value.casefold()}
        if not found:
            raise InputError(
                f"--where: column {header!r} has no {shown(value)}, only {listed(labels, 10)}"
            )
        wanted.setdefault(column, set()).update(found)
    if wanted:
        tests = [np.isin(c.labels(), [*values])[c.codes] for c, values in wanted.items()]
        if not (rows := np.all(tests, axis=0)).any():
            raise InputError("no row meets every --where")
        table.keep(rows)
    return [*wanted]


def _several(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return [*values]


def _split(text: Any) -> tuple[str, str]:
    if not isinstance(text, str) or "=" not in text:
        raise InputError(f"--where takes COLUMN=VALUE, and not {shown(text)}")
    header, _, value = text.partition("=")
    return header, value
