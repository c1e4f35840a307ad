"""The columns of a network's table that came after format 1, such as suppliers, costs and packs.

Tables had such headers before, for a vendor or for the units that were lost. So in a table that
is complete without them, a column that cannot mean its key is left unused, with the reason.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fastsim.base.errors import InputError, located
from fastsim.files.depot_rows import Row
from fastsim.files.network_rows import check_settings, same_in_each
from fastsim.model.keys import (
    CUTOFFS,
    DEFAULTS,
    KEYS,
    NETWORK_SETTINGS,
    ORDERING_TERMS,
    STOCKPOINT_COLUMNS,
    format_of,
)
from fastsim.model.location import CENTRAL
from fastsim.tables.cells import require_readable
from fastsim.tables.headers import Vocabulary, only_one, simplified
from fastsim.tables.numbers import drop_currency, optional, read_numbers
from fastsim.tables.switches import read_switches
from fastsim.tables.table import Column, Table
from fastsim.tables.units import check_time_units

# Any other key must be the whole header: "Lost sales (units)" is something else.
_SPELLINGS = {
    "supplier": "supplier, supplied by, supplied from, supplier name, supplier id, ships from, "
    "parent, source, upstream",
    "holds_stock": "holds stock, hold stock, holding stock, keeps stock",
    "holding_cost": "holding cost, holding costs, unit holding cost, carrying cost",
    "shortage_cost": "shortage cost, shortage costs, backorder cost, stockout cost, penalty cost",
    **{key: key for key in ("shipping_period", "depot_holds_stock", "depot_holding_cost")},
}
_FITTED_TO = ("review_period", "pack", "order_multiple", "minimum_order")  # by later keys
_OF_LOCATIONS = (*DEFAULTS["depot"], *STOCKPOINT_COLUMNS)
ADDED = Vocabulary(
    **_SPELLINGS
    | {
        key: key
        for key in (*_OF_LOCATIONS, *NETWORK_SETTINGS)
        if format_of([key]) > 1 and key not in _SPELLINGS
    }
)


class AddedColumns:
    """Reads the added columns into `rows`, which so far hold what the columns in `found` say."""

    def __init__(
        self, table: Table, rows: Sequence[Row], found: Mapping[str, Column], numeric: list[Column]
    ) -> None:
        self._table, self._rows, self._numeric = table, rows, numeric
        self.used = list(found.values())
        self.reasons: dict[Column, str] = {}  # for which others are not used

    def read(
        self,
        fields: Collection[str],
        overrides: Mapping[str, Any],
        complete: bool,
        has_depots: bool,
    ) -> None:
        """Read `fields`. The rows may be `complete` without them, or known to have depots."""
        is_tree = "supplier" in fields and self._read_suppliers(has_depots)
        for field in fields:
            columns = candidates(self._table, field)
            if not columns or field == "supplier" or (field == "holds_stock" and not is_tree):
                continue
            if field in CUTOFFS and not all(candidates(self._table, key) for key in CUTOFFS):
                self.reasons[columns[0]] = " and ".join(CUTOFFS) + " go only together"
                continue
            # Trees were complete before there were ordering terms.
            dispensable = (complete and not is_tree) or format_of([field]) > 2
            dispensable &= field not in CUTOFFS
            try:
                values = self._values(field, only_one(columns, field))
                if dispensable:
                    self._check(field, values, overrides)
            except InputError as error:
                if not dispensable:
                    raise
                self.reasons[columns[0]] = str(error)
            else:
                self._take(field, columns[0], values)

    def _take(self, field: str, column: Column, values: Sequence[Any]) -> None:
        self.used.append(column)
        for row, value in zip(self._rows, values, strict=True):
            if value is not None:
                row[field] = value

    def _read_suppliers(self, has_depots: bool) -> bool:
        columns = candidates(self._table, "supplier")
        chosen = [column for column in columns if self._names_a_row(column)]
        if not chosen and has_depots:
            chosen = columns[:1]
        for column in columns:
            if column not in chosen:
                self.reasons[column] = "it names no depot, and each depot needs a row"
        if chosen:
            require_readable(self._table, chosen)
            self._take("supplier", chosen[0], only_one(chosen, "supplier").texts())
        return bool(chosen)

    def _names_a_row(self, column: Column) -> bool:
        names = [(row.get("item"), row.get("name", CENTRAL).casefold()) for row in self._rows]
        texts = zip(names, column.texts(), strict=True)
        suppliers = [(item, text.casefold()) for (item, _), text in texts]
        # No store supplies itself, so there a vendor has a store's number by chance.
        if any(a == b and a[1].isdecimal() for a, b in zip(names, suppliers, strict=True)):
            return False
        return not set(names).isdisjoint(suppliers) or CENTRAL in column.cells

    def _values(self, field: str, column: Column) -> Sequence[Any]:
        if KEYS[field].kind is bool:
            return read_switches(self._table, column)
        if KEYS[field].kind is str:
            require_readable(self._table, [column])
            return [text or None for text in column.texts()]
        check_time_units([*self.used, column])
        if field.endswith("_cost"):
            drop_currency(column)
        (values,) = read_numbers(self._table, [column], settings=[column], beside=self._numeric)
        return optional(values)

    def _check(self, field: str, values: Sequence[Any], overrides: Mapping[str, Any]) -> None:
        """Raise the error that building the network with these values would raise."""
        items: dict[str | None, list[Row]] = {}
        for row, value in zip(self._rows, values, strict=True):
            if field in NETWORK_SETTINGS:
                items.setdefault(row.get("item"), []).append(row | {field: value})
            elif value is not None:
                with located(row["place"]):
                    KEYS[field].check(field, value)
        stating = [row for row, value in zip(self._rows, values, strict=True) if value is not None]
        one_value = len({*values} - {None}) == 1 and len(stating) < len(self._rows)
        if field in ORDERING_TERMS and one_value and all(row.get("supplier") for row in stating):
            place = stating[0]["place"]
            raise InputError(f"only the central depot has {field}, and {place} is not its row")
        keys = (*_FITTED_TO, field)
        stated = ({key: same_in_each(rows, key) for key in keys} for rows in items.values())
        for settings in {str(settings): settings for settings in stated}.values():
            check_settings({**settings, **overrides})


def candidates(table: Table, field: str) -> list[Column]:
    columns = ADDED.candidates(table.columns, field)
    return [c for c in columns if field in _SPELLINGS or simplified(c.header) == simplified(field)]
