"""The commands and programs in the manual work, and print what it says."""

import re
import runpy
import shlex
import shutil

import pandas as pd
import pytest
from support import EXAMPLES, ROOT

import fastsim


def blocks(page, language):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.long
def test_the_readme_for_planners_and_then_the_tutorial(cli, tmp_path):
    for line in blocks("README.md", "sh")[2].splitlines():  # a reader does this first
        outlook = cli(*shlex.split(line)[1:])
        assert outlook.status == 0
    assert outlook.out.startswith("Most likely to run short")
    commands = "".join(blocks("docs/tutorial.md", "sh")).splitlines()
    runs = [cli(*shlex.split(command)[1:]) for command in commands]
    assert [run.status for run in runs] == [0] * len(commands)
    monday_order, promotions = blocks("docs/tutorial.md", "text")[:2]
    assert re.search(r"a chance of 0\.(3[5-9]|4[0-4]), from 2026-01-26", runs[-1].out)
    assert sum(run.out.endswith(promotions) for run in runs) == 1
    fit, textbook, backtest, _, check, *_ = runs
    for phrase in ("correlated between", "--method adaptive"):
        assert phrase in fit.err
    assert textbook.out.endswith("Targets missed: 5 of 5.\n")
    served = re.findall(r"served (\S+) .* (\w+) the range of chance", backtest.out)
    assert [(round(float(rate), 2), side) for rate, side in served] == [
        (0.38, "below"),
        (0.94, "within"),
    ]
    assert check.out.endswith("Targets missed: 0 of 5.\n")
    assert "Zürich" in (tmp_path / "kombucha.html").read_text("utf-8")
    policies = pd.read_csv(tmp_path / "plans" / "policies.csv")
    assert policies.query("smoothing > 0")["item"].tolist() == ["Kombucha"] * 5
    assert len(policies) == 15
    assert (runs[9].out, runs[9].err) == (monday_order, "")
    monday = pd.read_csv(tmp_path / "monday.csv")
    assert (monday["quantity"] % 6 == 0).all()
    picked = monday.dropna(subset="supplier").groupby("item")["quantity"].sum()
    assert picked.to_dict() == {"Cola": 660, "Kombucha": 300, "Tonic": 198}  # all at the depot


def test_the_readme_shows_what_its_example_prints(cli):
    command = blocks("README.md", "sh")[0].partition("bin/fastsim")[2]
    assert cli(*shlex.split(command)).out == blocks("README.md", "text")[0]


def test_ci_runs_the_readme_s_test_command():
    assert blocks("README.md", "sh")[1] in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/interface.md"])
def test_programs(page, capsys):
    (program,) = blocks(page, "python")
    exec(program, {})
    assert "0.9" in capsys.readouterr().out


@pytest.mark.long
def test_the_page_on_environments(capsys):
    exec("".join(blocks("docs/environments.md", "python")), {})
    assert capsys.readouterr().out == "True\n"


@pytest.mark.long
def test_the_example_learns_a_policy_that_is_nearly_as_cheap_as_the_plan():
    found = runpy.run_path("examples/learn_a_policy.py")
    assert found["difference"].mean() < 0.02 * found["planned"].mean()
    assert found["margin"] < 0.3 * 1.96 * found["planned"].std() / 64


@pytest.mark.long
def test_the_page_on_own_rules(capsys):
    names = {}
    exec("".join(blocks("docs/rules.md", "python")), names)
    assert "tuned minus planned" in capsys.readouterr().out
    assert not names["tuned"].result.table["missed"].any()


def test_the_reference_lists_the_public_names():
    listed = re.findall(
        r"^::: fastsim\.(\w+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.M
    )
    assert {*listed} - {"plots"} == {*fastsim.__all__} - {"__version__"}


def test_sample_files(write):
    assert len(fastsim.load_network(write("n.toml", blocks("docs/files.md", "toml")[0]))) == 2
    for name, text in (
        ("t.toml", blocks("docs/files.md", "toml")[1]),
        ("t.csv", blocks("docs/files.md", "csv")[0]),
    ):
        assert fastsim.load_network(write(name, text)).depots[0].name == "north"
    assert (
        fastsim.load_policy(write("p.json", blocks("docs/files.md", "json")[0])).order_up_to == 480
    )
    study = write("examples/paper-misses/s.toml", blocks("docs/studies.md", "toml")[0])
    missed = fastsim.study(study, "out").scenarios.groupby("method")["targets_missed"].sum()
    assert missed["calibrated"] == 0 < missed["worst-case"]
