"""Parquet files and DataFrames keep their types."""

import io
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from support import FAULTS

import fastsim
from fastsim import InputError, Network, Stockpoint
from fastsim.tables.reader import Dialect, read_table

STORES = pd.DataFrame(
    {"name": ["007", "NA"], "mean": [1.2, 80], "sd": [3, 12], "lead_time": [2, 0], "target": 0.95}
)
EXPECTED = Network([Stockpoint("007", 1.2, 3, 2, 0.95), Stockpoint("NA", 80, 12, 0, 0.95)], 4)


def read(source):
    table = read_table(source, Dialect(), lambda header: False)
    return {c.header: [c.cells[code] for code in c.codes] for c in table.columns}


def packed(table, **options):
    parquet.write_table(table, content := io.BytesIO(), **options)
    return content.getvalue()


def test_the_sample_history():
    columns = read(FAULTS / "sales.parquet")
    assert columns["Store"][:3] == ["Elm", "Oak", "Elm"]
    assert columns["QtyOrdered"][:3] == [8, 9, 12]


@pytest.mark.parametrize(
    "frame",
    [
        STORES,
        STORES.set_index("name"),
        STORES.set_axis([7, 3]),
        STORES.astype({"name": "category", "mean": "float32", "target": "float32", "sd": "Int8"}),
        STORES.assign(mean=[Decimal("1.2"), Decimal(80)], name=[b"007", b"NA"]),
        STORES.assign(tags=[["a", "b"], []], owner=[{"id": 1}, None]),
    ],
    ids=["plain", "index", "row numbers", "narrow types", "decimals and bytes", "nested"],
)
def test_a_network(write, frame):
    path = write("stores.parquet", frame.to_parquet())
    assert fastsim.load_network(path, depot_lead_time=4) == EXPECTED


def test_dates_gaps_and_long_numbers_keep_their_values():
    columns = {
        "day": [date(2024, 2, 1), date(2024, 2, 2)],
        "at": [datetime(2024, 2, 1, 9), None],
        "store": [10**12 + 1, None],
    }
    expected = {key: [cell or "" for cell in cells] for key, cells in columns.items()}
    assert read(packed(pa.table(columns))) == expected


def test_a_pivot_table_with_periods():
    months = pd.period_range("2024-01", periods=2, freq="M", name="month")
    frame = pd.concat({"units": pd.DataFrame({"Elm": [1, 2], "Oak": [3, 4]}, months)}, axis=1)
    starts = [datetime(2024, 1, 1), datetime(2024, 2, 1)]
    assert read(frame.to_parquet()) == {"month": starts, "Elm": [1, 2], "Oak": [3, 4]}


def test_random_lead_times_come_back_from_parquet(write):
    chances = [{"1": 0.5, "2": 0.5}, {"2": 0.25, "3": 0.75}]
    path = write("t.parquet", STORES.assign(lead_time=chances).to_parquet())
    points = fastsim.load_network(path, depot_lead_time=4).stockpoints
    assert [dict(point.lead_time) for point in points] == [{1: 0.5, 2: 0.5}, {2: 0.25, 3: 0.75}]


def test_text_that_starts_like_parquet():
    assert read(b"PAR1,PAR2\n1,2\n") == {"PAR1": ["1"], "PAR2": ["2"]}


def test_a_damaged_file():
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        read(STORES.to_parquet()[:-20])


def test_a_small_file_that_unpacks_to_too_much(write):
    nothing = pa.nulls(1_000_000, pa.bool_())
    content = packed(pa.table({str(k): nothing for k in range(201)}))
    with pytest.raises(InputError, match="201,000,000 cells, and the limit is 200,000,000"):
        read(content)
    with pytest.raises(InputError, match="over 40,000 rows"):
        fastsim.load_network(write("t.parquet", content))


@pytest.mark.parametrize(
    "cells",
    [
        [np.arange(3), np.arange(2)],
        [np.arange(3), None],
        [[1], []],
        [{1}, {2}],
        [(np.arange(2),), ()],
        [object(), pd.Series([1, 2])],
        pd.array([[1], [2, 3]], pd.ArrowDtype(pa.list_(pa.int8()))),
    ],
)
def test_objects_matter_only_in_a_column_that_is_used(cells):
    cells = pd.Series(cells)
    assert fastsim.load_network(STORES.assign(extra=cells), depot_lead_time=4) == EXPECTED
    with pytest.raises(InputError, match="column 'mean'"):
        fastsim.load_network(STORES.assign(mean=cells), depot_lead_time=4)
