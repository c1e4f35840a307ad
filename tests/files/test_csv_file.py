"""CSV that holds no formula, whichever separator a spreadsheet uses."""

import csv

import pytest

from fastsim.files.csv_file import unguarded, write_csv

NAMES = ["x;=1+1;", "=1;@a", "-5", "'-5", "''=1", 'a;"=1+1', "a\n=1", "a,b", "it's", "a; b"]


def cells(path, separator):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=separator))


@pytest.mark.parametrize("name", NAMES)
def test_no_cell_is_a_formula_and_every_name_can_be_read_back(tmp_path, name):
    path = tmp_path / "table.csv"
    write_csv(path, ["item", "level", "name", "gap"], [[name, 0.1, name, float("nan")]], [])
    for separator in ",;":
        assert not [c for row in cells(path, separator) for c in row if c.startswith((*"=+-@",))]
    assert [*map(unguarded, cells(path, ",")[1])] == [name, "0.1", name, "", "1"]


def test_a_plan_quotes_a_name_with_a_semicolon(cli, write, tmp_path):
    network = write("n.csv", "name,mean,sd,lead_time,target\nx;=1+1;,10,5,1,0.95\nb,10,5,1,0.95\n")
    flags = ["--depot-lead-time", 2, "--method", "linear", "--no-simulation"]
    assert cli("plan", network, *flags, "--out", tmp_path / "p.csv").status == 0
    assert (tmp_path / "p.csv").read_text().splitlines()[1].startswith('"x;=1+1;",')
