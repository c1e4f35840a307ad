"""What a workbook shows and its values do not, in every format.

The files in xls/ hold the same sheets, written by xlwt.
"""

import re
from pathlib import Path

import pytest
from support import FAULTS
from tables.workbook_writers import ERROR, FORMULA, WRITERS, Over, Styled, edited, ods_archive, xlsx

import fastsim
from fastsim import FastsimWarning, InputError
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table

HEADER = ["name", "mean", "sd", "lead time", "target"]
A, B = ["a", 10, 5, 1, 0.9], ["b", 20, 6, 2, 0.8]
PLAIN = [("a", 10, 5, 1, 0.9, "gamma"), ("b", 20, 6, 2, 0.8, "gamma")]
LAST = (-1, -1)  # the far corner of a sheet


def grid(*rows):
    return {
        (r, c): cell for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None
    }


BOOKS = {
    "percent": {
        "S": grid(
            ["name", "mean", "CV %", "lead time", "target %"],
            ["a", 10, Styled(0.5, "0%"), 1, Styled(90, '0"%"')],
            ["b", 4, Styled(1.5, "0.0 %"), 2, Styled(0.8, "0%")],
        )
    },
    "merged": {
        "S": grid(
            [Over("Stores", 2, 6)],
            [],
            [
                Over("name", 2),
                Over("demand", 1, 2),
                None,
                *(Over(h, 2) for h in (*HEADER[3:], "dist")),
            ],
            [None, "mean", "sd"],
            ["a", 10, 5, Over(3, 2), Over(0.9, 2), Over("normal", 2)],
            ["b", 20, 6],
            ["c", 30, 7, 1, 0.8],
        )
    },
    "merged-for-looks": {
        "S": grid(
            ["name", Over("mean", 1, 2), None, *HEADER[2:]],
            [Over("a", 2), Over(10, 2, 2), None, Over(5, 2), Over(1, 2), Over(0.9, 2)],
            [],
            ["b", Over(20, 1, 2), None, *B[2:]],
        )
    },
    "merged-sales": {
        "S": grid(
            ["week", "down", "left", "right", "closed"],
            [Over(1, 2), Over(8, 2), 1, 2, Over(0, 2)],
            [None, None, Over(9, 1, 2)],
        )
    },
    "error": {
        "Broken": grid([*HEADER, "review period"], A, [*B, ERROR]),
        "Whole": grid(HEADER, A, B),
    },
    "formula": {
        "Used": grid([*HEADER, "distribution"], A, [*B, FORMULA]),
        "Unused": grid([*HEADER, "margin"], [*A, FORMULA], [*B, FORMULA], [*[None] * 5, FORMULA]),
        "Row": grid(HEADER, A, [FORMULA] * 5),
        "Header": grid([*HEADER, FORMULA], [*A, 4], [*B, 4]),
    },
    "stray": {
        "Space": grid(HEADER, A, B) | {LAST: " "},
        "Text": grid(HEADER, A, B) | {LAST: "x", (1, 200): 7},
        "Below": grid([], HEADER, A, B) | {(60_000, 1): "x", (60_001, 250): ERROR},
    },
    "number-as-date": {
        "Used": grid(HEADER, A, ["b", 20, 6, Styled(-1e15, "yyyy-mm-dd"), 0.8]),
        "Unused": grid(
            [*HEADER, "since"], [*A, Styled(-1e15, "yyyy-mm-dd")], [*B, Styled(1e12, "[h]:mm")]
        ),
    },
    "read-me": {
        "Read me": grid(["Export"], ["Made on", "2024-05-14"], ["store", "the name"]),
        "Data": grid(["Datum", "Nord", "Süd"], *([week, 10 + week, 5] for week in range(1, 9))),
    },
}


@pytest.fixture(params=[*WRITERS, "xls"])
def book(request, write):
    def path(name):
        if request.param == "xls":
            return Path(__file__).parent / "xls" / f"{name}.xls"
        return write(f"{name}.{request.param}", WRITERS[request.param](BOOKS[name]))

    return path


def formats(*names):
    return pytest.mark.parametrize("book", ["xlsx", "prefixed.xlsm", "xls", *names], indirect=True)


def points(path, sheet=None):
    network = fastsim.load_network(path, depot_lead_time=2, sheet=sheet)
    return [
        (p.name, p.mean, p.sd, p.lead_time, p.target, p.distribution) for p in network.stockpoints
    ]


def table(path, sheet=None):
    return read_table(path, Dialect(sheet), lambda header: False)


@formats("ods")
def test_percent_cells_are_what_they_show(book):
    assert points(book("percent")) == [PLAIN[0], ("b", 4, 6, 2, 0.8, "gamma")]


def test_merged_cells_hold_for_each_row_under_a_merged_title_and_header(book):
    assert points(book("merged")) == [
        ("a", 10, 5, 3, 0.9, "normal"),
        ("b", 20, 6, 3, 0.9, "normal"),
        ("c", 30, 7, 1, 0.8, "gamma"),
    ]


def test_merges_that_only_make_cells_larger(book):
    assert points(book("merged-for-looks")) == PLAIN


def test_a_merged_quantity_is_not_counted_twice(book):
    sales = table(book("merged-sales"))
    week, down, left, right, closed = sales.columns
    assert week.texts() == ["1", "1"]
    assert read_numbers(sales, [closed])[0].tolist() == [0, 0]
    for column, span in ((down, "B2:B3"), (left, "C3:D3"), (right, "C3:D3")):
        with pytest.raises(InputError, match=f"the cells {span} are merged"):
            read_numbers(sales, [column])


def test_errors_are_told_of_the_sheet_that_is_read(book):
    with pytest.warns(FastsimWarning, match="cells with errors, such as F3"):
        assert points(book("error"), "Broken") == PLAIN
    assert table(book("error"), "Whole").notes == []


@pytest.mark.parametrize("extension", WRITERS)
def test_a_merged_cell_beside_an_error(write, extension):
    sheets = {
        "S": grid(
            [*HEADER, "review period"], [*A[:3], Over(1, 2), A[4], ERROR], [*B[:3], None, B[4]]
        )
    }
    with pytest.warns(FastsimWarning, match="cells with errors, such as F2"):
        found = points(write(f"t.{extension}", WRITERS[extension](sheets)))
    assert found == [PLAIN[0], ("b", 20, 6, 1, 0.8, "gamma")]


# An .xlsb file cannot hold a formula without a value.
@formats("ods")
def test_a_formula_without_a_value_is_an_error_where_it_matters(book):
    for sheet, cell in (("Used", "F3"), ("Row", "A3"), ("Header", "F1")):
        with pytest.raises(InputError, match=f"{cell} is a formula without a stored value"):
            points(book("formula"), sheet)
    with pytest.warns(FastsimWarning, match="without a stored value were not read, such as F2"):
        assert points(book("formula"), "Unused") == PLAIN


@pytest.mark.parametrize(
    ("stored", "review_period"),
    [
        (b"><f>2*2</f><v>4</v>", 4),
        (b' t="str"><f>""</f><v></v>', 1),
        (b"><f>2*2</f><v>0</v>", None),
    ],
    ids=["number", "empty text", "placeholder"],
)
def test_what_a_formula_has_stored(write, stored, review_period):
    content = xlsx({"S": grid([*HEADER, "review period"], [*A, FORMULA])})
    path = write("t.xlsx", edited(content, lambda x: re.sub(rb"><f>.*?</c>", stored + b"</c>", x)))
    if review_period:
        assert fastsim.load_network(path, depot_lead_time=2).review_period == review_period
    else:
        with pytest.raises(InputError, match="F2 is a formula without a stored value"):
            points(path)


def test_the_style_of_a_row_is_not_that_of_its_cells(write):
    styled = edited(xlsx(BOOKS["percent"]), lambda xml: xml.replace(b"<row ", b'<row s="1" '))
    assert points(write("t.xlsx", styled)) == [PLAIN[0], ("b", 4, 6, 2, 0.8, "gamma")]


def test_percentages_and_merges_keep_their_places_beside_a_far_cell(write):
    for name in ("percent", "merged"):
        far = write("far.xlsx", xlsx({"S": BOOKS[name]["S"] | {LAST: "x"}}))
        assert points(far) == points(write("near.xlsx", xlsx(BOOKS[name])))


def test_cells_without_their_names_are_counted(write):
    content = xlsx(BOOKS["error"])
    path = write("t.xlsx", edited(content, lambda xml: re.sub(rb' r="\w+"', b"", xml)))
    assert "such as F3" in table(path, "Broken").notes[0]


@pytest.mark.parametrize("book", ["xlsb"], indirect=True)
def test_what_an_xlsb_file_does_not_tell_is_warned_of(book):
    assert "save it as .xlsx" in table(book("percent")).notes[0]
    assert table(book("error"), "Whole").notes == []
    with pytest.raises(InputError, match=r"could be 1\.5% or 150%"):
        points(book("percent"))


@pytest.mark.parametrize("book", ["ods", "xlsb"], indirect=True)
def test_a_cell_in_the_far_corner_is_refused_where_it_cannot_be_left_out(book):
    with pytest.raises(InputError, match=r"limit.* 100,?000,?000"):
        points(book("stray"), "Text")


@pytest.mark.long
@pytest.mark.parametrize("extension", WRITERS)
def test_stray_cells_nearby(write, extension):
    sheets = {"S": grid(HEADER, A, B) | {(3000, 40): "x", (1, 200): 7}}
    with pytest.warns(FastsimWarning, match="left out, such as AO3001, GS2"):
        assert points(write(f"t.{extension}", WRITERS[extension](sheets))) == PLAIN


@formats()
def test_stray_cells(book):
    assert points(book("stray"), "Space") == PLAIN
    with pytest.warns(FastsimWarning, match="left out, such as GS2, (XFD1048576|IV65536)"):
        assert points(book("stray"), "Text") == PLAIN
    with pytest.raises(InputError, match="row 60001, column 'mean': 'x' is not a number"):
        points(book("stray"), "Below")


@formats("ods")
def test_a_number_that_is_no_date_stays_a_number(book, capfd):
    with pytest.raises(InputError, match=r"row 3: .*lead_time must be at least 0"):
        points(book("number-as-date"), "Used")
    assert points(book("number-as-date"), "Unused") == PLAIN
    assert capfd.readouterr().err == ""


def test_a_sheet_of_notes_is_passed_over(book):
    assert table(book("read-me")).headers == ["Datum", "Nord", "Süd"]


def test_a_choice_between_tables_is_told(write):
    sheets = {"Stores": grid(HEADER, A, B), **BOOKS["read-me"]}
    with pytest.warns(FastsimWarning, match="sheet 'Stores' was read, not 'Data'"):
        assert points(write("t.xlsx", xlsx(sheets))) == PLAIN


def test_a_damaged_file(book, write):
    content = book("merged").read_bytes()
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        points(write("t.xlsx", content[: len(content) // 3]))


def test_small_files_that_would_fill_the_memory():
    with pytest.raises(InputError, match="scattered over 5,000 rows and 5,000 columns"):
        table(xlsx({"S": {(k, k): 1 for k in range(5000)}}))
    repeated = (
        '<table:table table:name="S"><table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" '
        'office:value="1"/></table:table-row></table:table>'
    )
    with pytest.raises(InputError, match="more cells than the limit of 100,000,000"):
        table(ods_archive(repeated))


def test_the_sample_networks():
    assert [point[2] for point in points(FAULTS / "cv-percent.xlsx")] == [80, 150, 200]
    assert [point[5] for point in points(FAULTS / "merged.xlsx")] == ["lognormal"] * 2
    with pytest.raises(InputError, match="F2 is a formula without a stored value"):
        points(FAULTS / "formula.xlsx")
    for name in ("stray-space.xlsx", "stray-cell.xlsx"):
        assert [point[:2] for point in points(FAULTS / name)] == [("a", 10), ("b", 10)]


def test_the_sample_histories(cli):
    def fit(name):
        return cli("fit", FAULTS / name, "--depot-lead-time", 2, "--lead-time", 1, "--target", 0.9)

    for name in ("error-cell.xls", "error-cell.xlsx"):
        assert "cells with errors, such as B5" in fit(name).err
    assert "North" in fit("read-me-sheet.xlsx").out
    refused = fit("number-as-date.xlsx")
    assert (refused.status, "row 5" in refused.err) == (2, True)
