"""The rules that hold for every table: on sums, on units, and the choice of rows."""

import numpy as np
import pytest

from fastsim import InputError
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.sums import Labels, check_sums
from fastsim.tables.units import check_unit, time_unit
from fastsim.tables.where import keep_where, read_conditions

ROWS = "site,bin,Row Type,UoM,n\nA,1,Sale,EA,1\nA,2,Sale,Each,2\nB,1,Gift,EA,3\nB,1,Loss,Box,4\n"
NO_COUNTS = ("pack", "money", "time", "multiple")


def table_of(text):
    return read_table(text.encode(), Dialect(), lambda header: header == "site")


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (None, "1234"),
        ("Row Type=Sale", "12"),
        (["row_type = gift", "Row Type=Loss"], "34"),
        (["Row Type=Sale", "bin=1"], "1"),
        ({"bin": 1, "Row Type": ["Sale", "Loss"]}, "14"),
    ],
)
def test_where_takes_any_value_of_each_column(where, kept):
    table = table_of(ROWS)
    keep_where(table, read_conditions(where))
    assert "".join(table.columns[-1].texts()) == kept


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("Sale", "takes COLUMN=VALUE"),
        (5, "takes COLUMN=VALUE"),
        ("Kind=Sale", "must match one header"),
        ("Row Type=Sales", "has no 'Sales', only 'Sale', 'Gift', 'Loss'"),
        (["site=B", "bin=2"], "no row meets"),
    ],
)
def test_where_says_what_does_not_match(where, cause):
    with pytest.raises(InputError, match=cause):
        keep_where(table_of(ROWS), read_conditions(where))


def test_rows_that_a_column_tells_apart_are_not_added_in_silence():
    site, place, kind, unit, _ = map(Labels.of, table_of(ROWS).columns)
    rows = np.arange(4)
    assert check_sums([place, kind], rows, rows) == []
    (note,) = check_sums([place], rows, site.by_row)
    assert "'bin' ('1', '2')" in note
    assert "--where bin=1" in note
    with pytest.raises(InputError, match="--where 'Row Type=Sale'"):
        check_sums([kind], rows, rows, lambda header, names: "Loss" in names)
    assert check_sums([unit], rows[:3], rows[:3]) == []
    with pytest.raises(InputError, match="several units"):
        check_sums([unit], rows, rows)


@pytest.mark.parametrize("unit", ["(ctn)", "(PAL)", "[SEK]", "(wks)", "€", "('000)", "in cases"])
def test_a_unit_that_is_no_count_is_refused(unit):
    with pytest.raises(InputError, match=r"must count the units.*; mend it"):
        check_unit(table_of(f"site,On hand {unit}\nA,1\n").columns[1], NO_COUNTS, "mend it")


@pytest.mark.parametrize(
    ("unit", "notes"), [("", 0), ("(pcs)", 0), ("week 2", 0), ("2000", 0), ("(kg)", 1), ("(xq)", 1)]
)
def test_any_other_unit_is_understood_or_noted(unit, notes):
    column = table_of(f"site,On hand {unit}\nA,1\n").columns[1]
    assert len(check_unit(column, NO_COUNTS, "")) == notes


def test_units_of_time():
    headers = ["lead time (wks)", "LeadTimeDays", "Monthly mean", "s.d.", "lead time"]
    assert [*map(time_unit, headers)] == ["week", "day", "month", None, None]
