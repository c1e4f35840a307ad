"""All items of a history in one go: fitted, planned in a study, and backtested."""

import pandas as pd
import pytest
from support import moving_sales

import fastsim
from fastsim import InputError

TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9}
FLAGS = ["--depot-lead-time", 2, "--lead-time", 1, "--target", 0.9, "--all-items"]
ITEMS = ["=1+1", "a/b: 50%", "dead", "Öl", "öl", "CON", "../up", "x.old-1"]
GOOD = [item for item in ITEMS if item != "dead"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    parts = [
        (moving_sales(seed, 45, 2, growth=0.03 * (seed == 0)) * (item != "dead"))
        .melt(var_name="store", value_name="units", ignore_index=False)
        .assign(sku=item)
        for seed, item in enumerate(ITEMS)
    ]
    path = tmp_path_factory.mktemp("assortment") / "sales.csv"
    pd.concat(parts).to_csv(path)
    return path


def test_each_item_is_fitted_as_it_is_alone(cli, file, tmp_path):
    ran = cli("fit", file, *FLAGS, "--out", tmp_path / "nets", "--json")
    rows = {row["item"]: row for row in ran.json["items"]}
    assert (ran.status, list(rows), rows["dead"]["reason"]) == (
        3,
        ITEMS,
        "no location has any sales",
    )
    assert len({path.name.casefold() for path in tmp_path.glob("nets/networks/*")}) == len(GOOD)
    for item in GOOD:
        saved = fastsim.load_network(tmp_path / "nets" / rows[item]["file"])
        assert saved == fastsim.fit(file, item=item, **TERMS).network


def test_a_study_plans_them_all_and_resumes(file, tmp_path):
    nets, plans = tmp_path / "nets", tmp_path / "plans"
    fastsim.fit_items(file, nets, **TERMS)
    (nets / "networks" / "broken.toml").write_text("depot_lead_time = ")
    policies = fastsim.study(nets / "study.toml", plans).policies
    assert set(policies["item"]) == {*GOOD, "broken"}
    assert (
        policies.query("status == 'failed'")["reason"].item().startswith("broken.toml: not valid")
    )

    alone = fastsim.plan(fastsim.fit(file, item="=1+1", **TERMS).network, "adaptive")
    rows = policies.query("item == '=1+1'")
    assert (tuple(rows["level"]), set(rows["smoothing"])) == (alone.levels, {alone.smoothing})
    assert alone.smoothing > 0
    whole = (plans / "policies.csv").read_bytes()
    assert {"'=1+1", "Öl"} <= set(pd.read_csv(plans / "policies.csv")["item"])

    max(plans.glob("parts/*.json")).unlink()
    (plans / "policies.csv").unlink()
    fastsim.study(plans / "study.toml", plans)
    assert (plans / "policies.csv").read_bytes() == whole

    (nets / "networks" / "broken.toml").write_text("depot_lead_time = 1")
    with pytest.raises(InputError, match="holds a different study"):
        fastsim.study(nets / "study.toml", plans)


def test_fitting_again_loses_no_edit(file, tmp_path):
    fastsim.fit_items(file, tmp_path, **TERMS)
    edits = {
        path: path.read_text("utf-8").replace(*change)
        for path, change in (
            (tmp_path / "networks" / "=1+1.toml", ("0.9\n", "0.99\n")),
            (tmp_path / "study.toml", ("adaptive", "linear")),
        )
    }
    for path, text in edits.items():
        path.write_text(text, "utf-8")
    (tmp_path / "networks" / "gone.toml").write_text("depot_lead_time = 1")
    said = " ".join(fastsim.fit_items(file, tmp_path, **TERMS).warnings)
    assert "the old one is kept as" in said
    assert "older files, which a study will plan: 'gone'" in said
    kept = [tmp_path / "networks" / "=1+1.old-1.toml", tmp_path / "study.toml"]
    assert [path.read_text("utf-8") for path in kept] == list(edits.values())


def test_another_folder_s_files_are_left_alone(file, write, tmp_path):
    write("items.csv", "mine")
    (tmp_path / "networks").mkdir()
    with pytest.raises(InputError, match="choose a new folder"):
        fastsim.fit_items(file, tmp_path, **TERMS)
    assert (tmp_path / "items.csv").read_text() == "mine"


def test_an_item_need_not_be_sold_at_every_chosen_location(file, tmp_path):
    sales = pd.read_csv(file).query("sku != 'CON' or store != 'store 0'")
    table = fastsim.fit_items(sales, tmp_path, locations=["store 0", "store 1"], **TERMS).table
    assert table.set_index("item")["stockpoints"][["CON", "Öl"]].tolist() == [1, 2]


def test_an_earlier_table_does_not_outlive_a_backtest_in_which_all_fail(cli, file, write):
    dead = write("dead.csv", pd.read_csv(file).query("sku == 'dead'").to_csv(index=False))
    table = write("b.csv", "item,method,name\nold,linear,a\n")
    assert cli("backtest", dead, *FLAGS, "--item-column", "sku", "--out", table).status == 3
    assert pd.read_csv(table).empty


def test_each_item_is_backtested_as_it_is_alone(cli, file, tmp_path):
    outputs = ["--out", tmp_path / "b.csv", "--report", tmp_path / "b.html"]
    ran = cli("backtest", file, *FLAGS, "--method", "linear", *outputs, "--json")
    assert (ran.status, [failure["item"] for failure in ran.json["failures"]]) == (3, ["dead"])
    for item, found in zip(GOOD, ran.json["items"], strict=True):
        alone = fastsim.backtest(file, item=item, methods=["linear"], **TERMS)
        assert found == {"item": item, **alone.to_dict()}
    assert len(pd.read_csv(tmp_path / "b.csv")) == 2 * len(GOOD)
    assert "no location has any sales" in (tmp_path / "b.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([], "needs --out"),
        (["--out", "n.toml"], "--out names a folder"),
        (["--out", "n", "--item", "CON"], "exclude each other"),
        (["--out", "n", "--item-column", "none"], "no column of items"),
        (["--out", "n", "--review-period", 0], "review_period must be at least 1"),
    ],
)
def test_bad_flags_write_nothing(cli, file, tmp_path, monkeypatch, extra, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli("fit", file, *FLAGS, *extra).err
    assert not list(tmp_path.iterdir())
