"""Each location's lead time and target: the usual ones, or its own from a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.network_table import COLUMNS, read_stockpoint_table, stockpoint_rows
from fastsim.histories.notes import Gravity, Notes
from fastsim.model.lead_time import check_lead_time
from fastsim.tables.reader import Dialect, source_name
from fastsim.tables.table import Column

_CHECKS = {"lead_time": check_lead_time, "target": lambda value: checks.share("target", value)}


@dataclass(frozen=True)
class Terms:
    usual: Mapping[str, Any]
    own: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by name
    notes: tuple[str, ...] = ()

    def of(self, names: list[str], notes: Notes) -> list[dict[str, Any]]:
        """For each name, the keywords `lead_time` and `target`."""
        loose = {name.casefold(): name for name in self.own if name not in names}
        listed_as = [name if name in self.own else loose.get(name.casefold()) for name in names]
        found = [{**self.usual, **self.own.get(name or "", {})} for name in listed_as]
        for key in _CHECKS:
            if lacking := [n for n, terms in zip(names, found, strict=True) if key not in terms]:
                raise InputError(
                    f"the table of stockpoints has no {key} for {listed(lacking)}; add it, or "
                    f"give --{key.replace('_', '-')} for the rest"
                )
        notes.warn(Gravity.DETAIL, *self.notes)
        if unused := sorted(self.own.keys() - set(listed_as)):
            notes.warn(
                Gravity.DOUBT,
                f"the table of stockpoints names {listed(unused)}, which the network lacks",
            )
        return found


def read_terms(source: Any, *, lead_time: Any, target: Any, dialect: Dialect) -> Terms:
    """`source` is a table with names and lead times or targets, or None."""
    given = {"lead_time": lead_time, "target": target}
    usual = {k: _CHECKS[k](v) for k, v in given.items() if v is not None or source is None}
    if source is None:
        return Terms(usual)
    own: dict[str, dict[str, Any]] = {}
    with located(source_name(source)):
        table = read_stockpoint_table(source, dialect)
        fields = [COLUMNS.field(header) for header in table.headers]
        if not _CHECKS.keys() & set(fields):
            raise InputError(f"there is no column lead_time or target: {listed(table.headers, 10)}")
        if "name" not in fields and fields[0] is None:
            table.columns[0].header = "name"
        # It is read as a network's table is, whose other columns may stay empty here.
        blank = np.zeros(len(table), np.int32)
        table.columns += [
            Column(key, [""], blank) for key in ("mean", *_CHECKS) if key not in fields
        ]
        for row in stockpoint_rows(table):
            with located(row["place"]):
                if "name" not in row:
                    raise InputError("the name is missing")
                if row["name"] in own:
                    raise InputError(f"duplicate name {shown(row['name'])}")
                own[row["name"]] = {k: check(row[k]) for k, check in _CHECKS.items() if k in row}
    return Terms(usual, own, tuple(f"{source_name(source)}: {note}" for note in table.notes))
