"""Networks and policies: what is refused, and what survives being saved."""

import codecs
import json
import re

import numpy as np
import pytest
from scipy import stats
from support import CASES, EXAMPLES, FAULTS, single

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint
from fastsim.base import limits

WORKED = (CASES / "worked.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sd = 12\n", "", "stockpoint 'south': sd is missing"),
        ('name = "south"\n', "", "stockpoint 3: name is missing"),
        ("depot_lead_time = 3", "", "depot_lead_time is missing"),
        (
            "lead_time = 1",
            "leadtime = 1",
            "'south': unknown key 'leadtime'; did you mean 'lead_time'",
        ),
        ("review_period", "reveiw_period", "did you mean 'review_period'"),
        ("mean = 10", "mean = -10", "'south': mean must be above 0"),
        ("mean = 10", "mean = nan", "mean must be finite"),
        ("mean = 10", 'mean = "10"', "mean must be a number, not '10'"),
        ("mean = 10", "mean = true", "mean must be a number"),
        ("mean = 10", "mean = 1,5", "not valid TOML.*line 20.*mean = 1,5"),
        ("sd = 12", "sd = inf", "sd must be finite"),
        ("sd = 12", "sd = -1", "sd must be at least 0"),
        ("sd = 12", "sd = 1e5", "at most 100 times the mean"),
        ("lead_time = 1", "lead_time = 1.5", "lead_time must be a whole number"),
        ("lead_time = 1", "lead_time = 99999", "lead_time must be at most 10,000"),
        ("lead_time = 1", "lead_time = {1 = 0.5, 2 = 0.4}", "must sum to 1, not 0.9"),
        ("lead_time = 1", "lead_time = {x = 1}", "each lead time in lead_time must be a number"),
        ("review_period = 2", "review_period = 0", "review_period must be at least 1"),
        ("target = 0.85", "target = 1", "strictly between 0 and 1"),
        ("target = 0.85", "target = 85", "for 85% write 0.85"),
        ("target = 0.85", "target = 0.85\nreview_period = 1", "belongs at the top"),
        ('"south"', '"north"', "duplicate stockpoint names: 'north'"),
        ("sd = 12", 'sd = 12\ndistribution = "gama"', "did you mean 'gamma'"),
        ("sd = 12", 'sd = 12\ndistribution = "poisson"', "the distribution's is 3.16"),
        ("sd = 12", 'sd = 2\ndistribution = "negative-binomial"', "an sd of at least 3.16"),
        ("sd = 12", 'sd = 12\ndistribution = "intermittent"', "needs zero_probability"),
        ("sd = 12", "sd = 12\nvalues = [1]", "values goes only with"),
        ("review_period = 2", "block_length = 2", "block_length goes only with"),
        ("review_period = 2", "format_version = 4", "format version 4.*upgrade"),
    ],
)
def test_a_bad_network_names_the_file_the_place_and_the_cause(write, old, new, message):
    path = write("bad.toml", WORKED.replace(old, new))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{message}"):
        fastsim.load_network(path)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + WORKED.encode(),
        WORKED.encode("utf-16"),
        WORKED.encode("utf-16-be"),
        WORKED.replace("\n", "\r\n"),
        WORKED.replace("\n", "\r"),
        WORKED.replace("lead_time = 1", "lead_time = 1.0"),
        WORKED.replace(" = ", "\xa0=\xa0"),
    ],
    ids=["bom", "utf-16", "unmarked utf-16", "crlf", "cr", "whole float", "no-break spaces"],
)
def test_toml_as_editors_save_it(write, content):
    assert fastsim.load_network(write("n.toml", content)) == fastsim.load_network(
        CASES / "worked.toml"
    )


def test_a_saved_network_comes_back_to_the_bit(tmp_path):
    laws = [
        {"mean": 1 / 3, "sd": 1e-7, "lead_time": {2: 1 / 3, 9: 2 / 3}},
        {"mean": 1e12, "distribution": "poisson", "lead_time": 0},
        {
            "mean": 2,
            "sd": 5,
            "distribution": "intermittent",
            "zero_probability": 0.5,
            "lead_time": 1,
        },
        {"values": [k / 7 for k in range(30)], "distribution": "history", "lead_time": 1},
    ]
    names = ['Zürich "Süd" \\', "007", "=1+1", "東京 🍊"]
    points = [Stockpoint(name, target=0.9, **law) for name, law in zip(names, laws, strict=True)]
    network = Network(points, 3, 2, block_length=4)
    fastsim.save_network(network, tmp_path / "n.toml")
    assert fastsim.load_network(tmp_path / "n.toml") == network


def test_a_scipy_distribution_must_be_non_negative_and_cannot_be_saved(tmp_path):
    with pytest.raises(InputError, match="cannot be negative"):
        single(None, None, distribution=stats.norm(100, 5))
    with pytest.raises(InputError, match="no finite sd"):
        single(None, None, distribution=stats.pareto(1.5))
    with pytest.raises(InputError, match="cannot be saved"):
        fastsim.save_network(single(None, None, distribution=stats.expon()), tmp_path / "n.toml")


def test_histories_must_be_equally_long():
    points = [
        Stockpoint(n, None, None, 1, 0.9, distribution="history", values=range(n)) for n in (3, 4)
    ]
    with pytest.raises(InputError, match="'3' has 3 values and '4' has 4"):
        Network(points, 1)


def test_limits_are_refused_before_the_file_is_parsed(write, tmp_path):
    with pytest.raises(InputError, match="20,001 stockpoints, and the limit is 20,000"):
        fastsim.load_network(write("many.toml", "not TOML" + "\n[[stockpoint]]" * 20_001))
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 500 MB"):
        fastsim.load_network(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fractions": [0.5, 0.3, 0.3]}, "must sum to 1, not 1.1"),
        ({"fractions": [1.2, -0.4, 0.2]}, "entry 1 of fractions must be at most 1"),
        ({"levels": [1, 2]}, "2 levels but 3 fractions"),
        ({"levels": [1, None, 2]}, "entry 2 of levels is missing"),
        ({"order_up_to": float("nan")}, "order_up_to must be finite"),
        ({"format_version": 9}, "format version 9"),
    ],
)
def test_a_bad_policy(write, change, message):
    document = json.loads((CASES / "worked-policy.json").read_text()) | change
    with pytest.raises(InputError, match=rf"p\.json: .*{message}"):
        fastsim.load_policy(write("p.json", json.dumps(document)))


def test_a_saved_policy_follows_its_stockpoints_by_name(stores, tmp_path):
    fastsim.save_policy(fastsim.plan(stores, "linear"), tmp_path / "p.json")
    policy = fastsim.load_policy(tmp_path / "p.json")
    assert policy == fastsim.plan(stores, "linear")
    reordered = Network(stores.stockpoints[::-1], 9)
    predicted = fastsim.predict(reordered, policy)
    assert predicted["fill_rate"].tolist() == pytest.approx(predicted["target"].tolist())


def test_a_policy_must_fit_the_network():
    with pytest.raises(InputError, match="for 2 stockpoints, but the network has 1"):
        fastsim.simulate(single(), Policy(1, [1, 1], [0.5, 0.5]))
    with pytest.raises(InputError, match="for other stockpoints: it lacks 'only'"):
        fastsim.simulate(single(), Policy(1, [1], [1], names=["other"]))


def test_the_example_table_is_the_example_file(stores):
    assert fastsim.load_network(EXAMPLES / "stores.csv", depot_lead_time=9) == stores


MANY = 30_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a" + ".a" * MANY + " = 1", "line 2: a key has more than 16 parts"),
        ("[a" + " . a" * MANY + "]", "line 2: a key has more"),
        ("[[a" + ".'#'" * MANY + "]]", "line 2: a key has more"),
        ('x = """\n"""\ny = {a' + '."\\".".b' * MANY + " = 1}", "line 4: a key has more"),
        ("a = " + "[" * MANY, "nested more than 100 deep"),
        ("a = " + "{a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200, "nested more than 100 deep"),
        ("stockpoint = [{name = 0x" + "f" * MANY + "}]", "more than 400 digits"),
    ],
    ids=["key", "table", "quoted", "inline", "lists", "tables", "number"],
)
def test_toml_that_would_cost_too_much(write, tmp_path, text, message):
    path = write("t.toml", "depot_lead_time = 1\n" + text)
    with pytest.raises(InputError, match=message):
        fastsim.load_network(path)
    with pytest.raises(InputError, match=message):
        fastsim.study(path, tmp_path / "out")


def test_dots_in_names_and_comments_are_no_keys(write):
    name = "a" + ".a" * 40
    text = f"# it's {name}\n" + WORKED.replace('"south"', f'"{name}"')
    assert fastsim.load_network(write("t.toml", text)).names[-1] == name


def test_fractions_can_be_typed_back_as_they_are_printed():
    network = fastsim.load_network(FAULTS / "eighty.csv", depot_lead_time=2)
    typed = json.loads((FAULTS / "eighty-policy.json").read_text())
    policy = fastsim.load_policy(FAULTS / "eighty-policy.json")
    assert policy.fractions == pytest.approx([p / 0.9998 for p in typed["fractions"]], rel=1e-12)
    assert len(fastsim.predict(network, policy)) == 80


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [7, 80, 1000])
@pytest.mark.parametrize("decimals", [4, 5])
def test_rounded_fractions(count, decimals):
    for seed in range(20):
        fractions = np.random.default_rng(seed).dirichlet(np.ones(count)).round(decimals)
        assert sum(Policy(1, [0] * count, fractions).fractions) == pytest.approx(1, abs=1.0001e-4)


@pytest.mark.parametrize(
    "fractions",
    [
        [0.33] * 3,
        [0.5, 0.3, 0.1998],
        [0.0125] * 79 + [0.0025],
        [0.01249] * 80,
        [0.5, 0.5003] + [0] * 78,
        [0] * 20_000,
    ],
    ids=["two decimals", "few", "a lost digit", "five decimals", "zeros", "only zeros"],
)
def test_what_rounding_does_not_explain(fractions):
    with pytest.raises(InputError, match="must sum to 1"):
        Policy(1, [0] * len(fractions), fractions)


def test_coarse_rounding_is_told_and_a_close_sum_is_kept():
    with pytest.warns(fastsim.FastsimWarning, match=r"sum to 0\.9, and were scaled"):
        assert Policy(1, [0] * 3000, [0.0003] * 3000).fractions[0] == pytest.approx(1 / 3000)
    assert Policy(1, [0] * 3, [0.3333] * 3).fractions == (0.3333,) * 3
