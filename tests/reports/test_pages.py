"""Reports and plots."""

import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest
from support import EXAMPLES

import fastsim
from fastsim import InputError, Network, Stockpoint

NAMES = ["<b>x</b>", "=1+1", r"$\frac$ & _co", '"><script>', "東京"]
QUICK = {"replications": 32, "periods": 300, "seed": 1}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)

    def plots(self):
        """The texts in each plot."""
        drawings = [s.removeprefix("data:image/svg+xml;base64,") for s in self.sources]
        return [set(ElementTree.fromstring(base64.b64decode(d)).itertext()) for d in drawings]


@pytest.fixture(scope="module")
def network():
    return Network([Stockpoint(name, 10, 8, 1, 0.9) for name in NAMES], 2)


def read(path):
    page = Page(path.read_text("utf-8"))
    assert not page.tags & {"b", "script", "link"}
    assert all(source.startswith("data:") for source in page.sources)
    return page


def test_a_simulation_report(network, tmp_path):
    result = fastsim.simulate(network, "linear", **QUICK)
    result.report(tmp_path / "r.html")
    page = read(tmp_path / "r.html")
    assert {*NAMES, f"{result.table.fill_rate[0]:.4f}"} <= set(page.texts)
    service, imbalance, curves, path = page.plots()
    assert set(NAMES) <= service & imbalance & curves
    assert " net stock" in path


def test_a_comparison_report(network, tmp_path):
    comparison = fastsim.compare(network, {"<b>a</b>": "linear", "_b": "exact"}, **QUICK)
    comparison.report(tmp_path / "r.html")
    page = read(tmp_path / "r.html")
    assert "_b minus <b>a</b>, on the same demand:" in page.texts
    assert {" <b>a</b>", " _b"} <= page.plots()[0]


def test_a_study_report(cli, write, tmp_path):
    write(
        "i.csv", "item,name,mean,sd,lead_time,target\n<b>x</b>,a,9,9,1,0.9\n<b>y</b>,<b>,0,0,1,0.9"
    )
    file = write(
        "s.toml", "items = 'i.csv'\n[factors]\ndepot_lead_time = [1, 2]\n[run]\nperiods = 99"
    )
    cli("study", file, "--out", tmp_path / "out", "--report", tmp_path / "out" / "r.html")
    page = read(tmp_path / "out" / "r.html")
    assert "<b>x</b>" in page.texts
    assert any("depot lead time" in plot for plot in page.plots())


def test_a_notebook_shows_tables_and_plots(network):
    result = fastsim.simulate(network, "linear", **QUICK)
    page = Page(result._repr_html_())
    assert "table" in page.tags
    assert set(NAMES) <= set(page.texts)
    plain = fastsim.simulate(Network([Stockpoint("a", 1, 1, 1, 0.9)], 1), "linear", **QUICK)
    assert fastsim.plots.service(plain)._repr_png_().startswith(b"\x89PNG")


def test_the_service_plot_shows_the_result(network):
    result = fastsim.simulate(network, "linear", **QUICK)
    simulated, predicted, target = fastsim.plots.service(result).axes[0].lines
    for line, column in (
        (simulated, "fill_rate"),
        (predicted, "predicted_fill_rate"),
        (target, "target"),
    ):
        assert list(line.get_xdata()) == result.table[column].tolist()


def test_a_report_has_one_verdict_and_opens_with_it(tmp_path):
    points = [Stockpoint(name, 10, 5, 1, 0.9) for name in ("near", "far", "further")]
    policy = fastsim.plan(Network(points, 2))
    moved = [replace(point, lead_time=1 + k) for k, point in enumerate(points)]
    fastsim.simulate(Network(moved, 2), policy, **QUICK).report(tmp_path / "r.html")
    texts = [text.strip() for text in read(tmp_path / "r.html").texts if text.strip()]
    assert texts[texts.index("Simulation") + 1] == "Targets missed: 2 of 3."
    assert sum("Targets missed" in text or "on target" in text for text in texts) == 1
    assert texts.index("Inputs") < texts.index("Results")
    assert "3 stockpoints, a depot lead time of 2" in texts[texts.index("Inputs") + 1]
    listed = [text for text in texts[texts.index("Results") :] if text in policy.names]
    assert listed[:3] == ["further", "far", "near"]


@pytest.mark.parametrize(
    "pattern",
    [
        "Rotterdam Alexandrium Shopping Center, north wing, unit {0}",
        "Rotterdam Alexandrium, unit {0}, in the north wing of the shopping center",
        "Rotterdam Alexandrium, floor {1} of the north wing, unit {2} of the shopping center there",
    ],
)
def test_long_names_stay_apart_in_plots(pattern):
    names = [pattern.format(k, *divmod(k, 2)) for k in range(4)]
    network = Network([Stockpoint(name, 10, 8, 1, 0.9) for name in names], 2)
    axes = fastsim.plots.service(fastsim.simulate(network, "linear", **QUICK)).axes[0]
    labels = {label.get_text() for label in axes.get_yticklabels()}
    assert len(labels) == 4
    assert max(map(len, labels)) < 50


def test_no_table_has_a_header_twice(network):
    comparison = fastsim.compare(network, ["linear", "exact"], **QUICK)
    headers = re.findall("<thead>(.*?)</thead>", comparison._repr_html_(), re.DOTALL)
    overview, differences = (Page(row).texts[:-1] for row in headers)
    assert len({*overview, *differences}) == len(overview) + len(differences) == 10


def test_a_study_says_where_its_results_are_and_what_failed(cli, write, tmp_path):
    factors = "[factors]\nmethod = ['linear', 'group']\ncv = [0.1]\n[run]\nperiods = 99"
    file = write("s.toml", f"network = '{EXAMPLES / 'stores.toml'}'\n{factors}")
    text = cli("study", file, "--out", tmp_path / "out").out
    assert f"The results are in {tmp_path / 'out'}: results.csv" in text
    assert re.search(r"cv +method +reason\n +1 +0.1 +group +the paper's", text)


def test_some_of_the_curves_can_be_drawn_with_a_result(network):
    result, curves = (
        run(network, "linear", **QUICK) for run in (fastsim.simulate, fastsim.tradeoff)
    )
    (axes,) = fastsim.plots.tradeoff(curves[curves["name"] == "=1+1"], result).axes
    assert axes.get_title() == "=1+1"
    assert list(axes.lines[-1].get_ydata()) == [result.table["fill_rate"][1]]
    with pytest.raises(InputError, match="no curve to draw for this result"):
        fastsim.plots.tradeoff(curves.assign(name="elsewhere"), result)


def test_a_plot_says_what_is_wrong_with_its_input(network):
    comparison, plots = fastsim.compare(network, ["linear", "exact"], **QUICK), fastsim.plots
    result = comparison.results["linear"]
    for plot in (plots.tree, plots.sample_path):
        with pytest.raises(InputError, match="not Comparison; take one of its results"):
            plot(comparison)
    with pytest.raises(InputError, match="expected a Result, not DataFrame"):
        plots.service(result.table)
    with pytest.raises(InputError, match="periods must be at least 1, not -5"):
        plots.sample_path(result, -5)
    with pytest.raises(InputError, match="'name' holds text"):
        plots.against_factor(result.table, "target", "name")


def test_a_measure_without_figures_gives_an_empty_plot():
    failed = pd.DataFrame({"cv": [1, 2], "method": "exact", "fill_rate": None})
    (axes,) = fastsim.plots.against_factor(failed, "cv", by="method", panels="method").axes
    assert not axes.lines
