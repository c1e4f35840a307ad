"""What `fastsim fit` says, which lead times and targets it takes, and how it saves."""

import pytest
from support import FAULTS

import fastsim

MONEY = ("fit", FAULTS / "money.csv", "--depot-lead-time", 2)
USUAL = ("--lead-time", 1, "--target", "95%")


def test_it_says_first_how_it_read_the_table(cli):
    assert cli(*MONEY, *USUAL, "--from", 3).out.startswith(
        "Read as a long table, with one quantity in each row\n"
        "  period: column 'Week'\n"
        "  location: column 'Store'\n"
        "  quantity: column 'QtyOrdered'\n"
        "  step: period\n"
        "  left out: columns 'UnitPrice', 'Sales' (not needed)\n"
        "  left out: 2 period(s) (outside --from and --to)\n\n30 periods"
    )
    reading = cli(*MONEY, *USUAL, "--json").json["reading"]
    assert reading["layout"] == "long"
    assert reading["columns"] == {"period": "Week", "location": "Store", "quantity": "QtyOrdered"}


def test_the_gravest_warning_comes_first(cli, write):
    sales = write("s.csv", "week,store,revenue\n1,a,-2.5\n2,a,4.5\n3,a,6.5\n")
    said = cli("fit", sales, "--depot-lead-time", 2, *USUAL).err.splitlines()
    for line, phrase in zip(said, ("may be money", "is short", "as returns"), strict=True):
        assert phrase in line


def terms(path):
    return [(p.lead_time, p.target) for p in fastsim.load_network(path).stockpoints]


def test_a_table_gives_locations_their_own_lead_time_and_target(cli, write, tmp_path):
    out = tmp_path / "n.toml"
    own = write("own.csv", 'Store,Lead time,Target\nOak,3,98%\nelm,"1: 0.5, 2: 0.5",90%\n')
    assert cli(*MONEY, "--stockpoints", own, "--out", out).status == 0
    assert terms(out) == [({1: 0.5, 2: 0.5}, 0.9), (3, 0.98)]
    some = write("some.csv", "name,lead_time\nOak,4\nOka,5\n")
    assert "names 'Oka'" in cli(*MONEY, *USUAL, "--stockpoints", some, "--out", out).err
    assert terms(out) == [(1, 0.95), (4, 0.95)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "name,lead_time,target\nOak,1,0.9\n",
            "no lead_time for 'Elm'; add it, or give --lead-time",
        ),
        ("name,lead_time\nOak,1\nOak,2\n", "own.csv: line 3: duplicate name 'Oak'"),
        ("name,lead_time\nOak,1.5\n", "own.csv: line 2: lead_time must be a whole number"),
        ("name,size\nOak,1\n", "own.csv: there is no column lead_time or target"),
    ],
)
def test_a_faulty_table_of_stockpoints(cli, write, table, message):
    assert message in cli(*MONEY, "--stockpoints", write("own.csv", table)).err


def test_a_network_that_was_edited_is_kept(cli, tmp_path):
    out = tmp_path / "n.toml"
    for weeks in (20, 30):
        assert "kept" not in cli(*MONEY, *USUAL, "--to", weeks, "--out", out).err
    assert [*tmp_path.iterdir()] == [out]
    edits = []
    for n in (1, 2):
        edits.append(out.read_text().replace("lead_time = 1", f"lead_time = {n + 4}"))
        out.write_text(edits[-1])
        assert f"n.old-{n}.toml" in cli(*MONEY, *USUAL, "--out", out).err.splitlines()[0]
    assert [(tmp_path / f"n.old-{n}.toml").read_text() for n in (1, 2)] == edits
    assert terms(out) == [(1, 0.95)] * 2
