"""Files as databases, data frames and report writers save them."""

import io
from datetime import date

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from support import FAULTS
from tables.workbook_writers import ods, record, xlsb, xlsx, zipped

from fastsim import InputError
from fastsim.tables.frames import frame_columns
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.sheet_calamine import unpacked

FLAGS = ("--depot-lead-time", 2, "--lead-time", 1, "--target", 0.95)
SHEETS = {"S": {(0, 0): "store", (0, 1): "units", (1, 0): "Elm", (1, 1): 4}}


def table(source):
    return read_table(source, Dialect(), lambda header: False)


def texts(source):
    return {column.header: column.texts() for column in table(source).columns}


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("formulas-some-with-values.xlsx", "formulas such as C42 hold 0"),
        ("serial-1904.xlsx", "from 2024-01-01 to 2024-02-25"),
        ("serial-1904.xlsx", "counts days from 1904"),
        ("serial-with-time.xlsx", "56 periods (step: day), from 2024-01-01"),
        ("zip-times-differ.xlsx", "from 2024-01-01 to 2024-02-25"),
        ("tz-daily.parquet", "from 2024-01-01 to 2024-02-25"),
        ("tz-daily.parquet", "seems to hold local midnights in UTC"),
        ("tz-monthly.parquet", "from 2022-01-01 to 2023-12-01"),
        ("delta-text.parquet", "from 2024-01-01 to 2024-02-25"),
        ("infinity-unused.parquet", "from 2024-01-01 to 2024-02-25"),
        ("year-9999-berlin-unused.parquet", "from 2024-01-01 to 2024-02-25"),
        ("decimal-scale.parquet", "from 0 to 55"),
    ],
)
def test_the_sample_histories(cli, name, told):
    run = cli("fit", FAULTS / name, *FLAGS)
    assert run.status == 0
    assert told in run.out + run.err


def test_numbers_that_are_names_keep_their_digits():
    items = {"123456789012345101", "123456789012345102", ""}
    assert set(texts(FAULTS / "long-ids-null.parquet")["item"]) == items
    assert set(texts(FAULTS / "decimal-scale.parquet")["store"]) == {"101", "102"}


def test_a_date_of_infinity():
    days = pa.array([19723, 2**31 - 1], pa.int32()).cast(pa.date32())
    parquet.write_table(pa.table({"until": days}), content := io.BytesIO())
    assert texts(content.getvalue())["until"] == ["2024-01-01", "5881580-07-11"]


def days_and_notes(stamps):
    (column,), _ = frame_columns(pd.DataFrame({"at": stamps}), notes := [])
    return [column.cells[code].date() for code in column.codes], notes


@pytest.mark.parametrize(
    "zone", ["Europe/London", "Europe/Berlin", "Asia/Kolkata", "Pacific/Auckland", "US/Pacific"]
)
def test_local_midnights_in_utc_are_the_local_days(zone):
    local = pd.date_range("2024-01-01", periods=200, tz=zone)
    days, notes = days_and_notes(local.tz_convert("UTC"))
    assert days == [*local.date]
    assert len(notes) == (zone != "US/Pacific")


@pytest.mark.parametrize(
    ("start", "step", "zone"),
    [
        ("00:00", "D", "UTC"),
        ("12:00", "D", "UTC"),
        ("23:59:59", "D", "UTC"),
        ("23:00", "D", None),
        ("23:00", "D", "Europe/Berlin"),
        ("23:00", "h", "UTC"),
        ("18:00", "MS", "UTC"),
    ],
)
def test_other_times_stay_on_their_days(start, step, zone):
    stamps = pd.date_range(f"2024-01-01 {start}", periods=30, freq=step, tz=zone)
    assert days_and_notes(stamps) == ([*stamps.date], [])


def test_an_unnamed_index_of_periods_is_a_column():
    frame = pd.DataFrame({"Elm": [5, 7, 6]}, [202401, 202402, 202403])
    assert texts(frame.to_parquet())[""] == ["202401", "202402", "202403"]
    assert [*texts(frame.set_axis([40_001, 40_002, 40_007]))] == ["Elm"]


def test_only_a_column_of_dates_is_read_as_counts_of_days():
    cells = {(0, 0): "Order date", (0, 1): "Weekly sales", (1, 0): 45292.5, (1, 1): 45292.5}
    dates, sales = table(xlsx({"S": cells})).columns
    assert (dates.cells[0].date(), sales.cells) == (date(2024, 1, 1), [45292.5])


def test_a_chart_sheet_in_an_xlsb_file():
    parts = unpacked(xlsb({"Chart": {}, **SHEETS}))
    del parts["xl/worksheets/0.bin"]
    parts["xl/chartsheets/0.bin"] = record(129) + record(130)
    links = "xl/_rels/workbook.bin.rels"
    parts[links] = parts[links].replace(
        b'"worksheet" Target="worksheets/0', b'"chartsheet" Target="chartsheets/0'
    )
    assert texts(zipped(parts)) == {"store": ["Elm"], "units": ["4"]}


def test_a_password_is_named():
    manifest = {"META-INF/manifest.xml": "<manifest:encryption-data/>"}
    excel = (FAULTS / "error-cell.xls").read_bytes()
    # The first record after the start of an encrypted .xls file is FilePass.
    old = excel.replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x00\x00", 1)
    name = "EncryptedPackage".encode("utf-16-le")
    new = excel.replace("Workbook".encode("utf-16-le").ljust(len(name), b"\0"), name)
    for content in (zipped(unpacked(ods(SHEETS)) | manifest), old, new):
        with pytest.raises(InputError, match="protected by a password"):
            table(content)
