"""How intervals are made, and that they say when they cannot be trusted."""

import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from support import (
    ERRORS,
    MEASURES,
    base_stock,
    covers,
    gamma_fill_rate,
    paper_network,
    single,
    standard_error,
)
from widths import at_both_widths

import fastsim
from fastsim import Network, Stockpoint
from fastsim.engine.tally import MEASURED, tally_of


def test_the_plain_estimate_is_the_pooled_ratio(stores):
    settings = {"replications": 3000, "periods": 700, "seed": 1, "confidence": 0.9}
    result = fastsim.simulate(
        stores, "linear", keep_replications=True, control_variates=False, **settings
    )
    reach = stats.t.ppf(0.95, 2999) / 3000**0.5
    for row in result.table.itertuples():
        own = result.replications.query("name == @row.name")
        ratio = own.served.sum() / own.demand.sum()
        half_width = reach * (own.served - ratio * own.demand).std() / own.demand.mean()
        assert (row.fill_rate, row.fill_rate_high) == pytest.approx(
            (ratio, ratio + half_width), 1e-10
        )
        assert row.on_hand_low == pytest.approx(
            own.on_hand.mean() - reach * own.on_hand.std(), 1e-10
        )


@pytest.mark.parametrize("case", ["T5", "T6"])
def test_control_variates_halve_the_replications(case):
    network = paper_network(case)
    plain, controlled = (
        fastsim.simulate(network, "worst-case", seed=1, control_variates=switch).table
        for switch in (False, True)
    )
    gain = (standard_error(plain) / standard_error(controlled)) ** 2
    print(f"{case}: variance cut {gain.min():.1f} to {gain.max():.1f} times")
    assert (gain >= 2).all()


def correlated(block_length):
    shared = np.random.default_rng(1).gamma(2, 10, 60)
    laws = [{"distribution": "history", "values": np.roll(shared, k // 2) + k} for k in range(3)]
    laws += [
        {"mean": 2, "distribution": "poisson"},
        {"mean": 9, "sd": 12, "distribution": "normal"},
        {"mean": 9, "sd": 15, "distribution": "intermittent", "zero_probability": 0.5},
        {"mean": 5, "sd": 0},
    ]
    points = [Stockpoint(k, lead_time=k % 3, target=0.85, **law) for k, law in enumerate(laws)]
    return Network(points, 3, 2, block_length=block_length)


@pytest.mark.parametrize(("block_length", "warmup"), [(1, 0), (1, 50), (5, 50)])
def test_control_variates_add_no_bias(block_length, warmup):
    settings = {"replications": 100_000, "periods": 20, "warmup": warmup, "seed": 1}
    plain, controlled = (
        fastsim.simulate(correlated(block_length), "linear", control_variates=switch, **settings)
        for switch in (False, True)
    )
    assert controlled.run["control_variates"]
    for measure in MEASURES:
        gap = abs(plain.table[measure] - controlled.table[measure])
        assert (gap <= ERRORS * standard_error(plain.table, measure)).all()


def test_control_variates_are_left_out_for_heavy_tails():
    network = single(sd=500, distribution="lognormal")
    assert not fastsim.simulate(network, "linear", periods=500, seed=1).run["control_variates"]


@pytest.mark.parametrize(
    "network",
    [paper_network("T7"), Network([Stockpoint(k, 1, 1 + 2 * k, 2, 0.8) for k in range(4)], 6)],
    ids=["table 7", "slow movers"],
)
def test_short_runs_with_the_default_warmup_agree_with_long_ones(network):
    policy = fastsim.plan(network, "worst-case")
    short = fastsim.simulate(network, policy, replications=50_000, periods=200, seed=1)
    long = fastsim.simulate(network, policy, periods=50_000, warmup=20_000, seed=2)
    assert not short.warnings
    for measure in MEASURES:
        reach = 1.96 * (standard_error(short.table, measure) + standard_error(long.table, measure))
        assert (abs(short.table[measure] - long.table[measure]) <= reach).all()


@pytest.mark.parametrize(("warmup", "warned"), [(0, True), (16, True), (150, False)])
def test_a_short_warmup_is_noticed(warmup, warned):
    settings = {"replications": 20_000, "periods": 200, "warmup": warmup, "seed": 1}
    result = fastsim.simulate(paper_network("T7"), "worst-case", **settings)
    assert any("too short" in note for note in result.warnings) == warned


@pytest.mark.parametrize("level", [1000, 5000])
def test_few_shortages_are_flagged_and_get_a_bound(level):
    with pytest.warns(fastsim.FastsimWarning, match="too few shortages at 'only'"):
        result = fastsim.simulate(single(), base_stock(level), periods=100, seed=1)
    row = result.table.iloc[0]
    assert row.few_shortages
    assert row.fill_rate_low < 1
    assert covers(row, gamma_fill_rate(single(), level))


@pytest.mark.long
@pytest.mark.parametrize(
    ("sd", "level", "replications", "periods"),
    [(300, 3300, 1024, 1), (300, 3300, 30, 2), (300, 7000, 100, 50), (30, 640, 64, 2000)],
)
def test_the_bound_for_few_shortages_covers(sd, level, replications, periods):
    network, settings = single(sd=sd), {"replications": replications, "periods": periods}
    truth, hits = gamma_fill_rate(network, level), []
    for seed in range(200):
        result = fastsim.simulate(network, base_stock(level), warmup=6, seed=seed, **settings)
        if result.to_dict()["stockpoints"][0]["few_shortages"]:
            hits.append(covers(result.system, truth))
    assert len(hits) > 100
    assert np.mean(hits) >= 0.95


@pytest.mark.parametrize(("periods", "warned"), [(1400, False), (1403, True)])
def test_a_partial_review_cycle_is_noticed(periods, warned):
    result = fastsim.simulate(single(sd=20, review_period=7), "linear", periods=periods, seed=1)
    assert any("try 1407" in note for note in result.warnings) == warned


def test_precision_never_rests_on_a_handful_of_replications():
    result = fastsim.simulate(single(), "linear", precision=0.1, replications=2, seed=1)
    assert result.run["replications"] == 64


def test_precision_is_reached_without_much_waste(stores):
    result = fastsim.simulate(stores, "linear", precision=0.0002, periods=1000, seed=1)
    widest = (result.table.fill_rate_high - result.table.fill_rate).max()
    assert 0.00016 < widest <= 0.0002


def test_the_cap_on_replications_is_reported(stores):
    settings = {"precision": 1e-6, "max_replications": 500, "periods": 100, "seed": 1}
    with pytest.warns(fastsim.FastsimWarning, match="cap of 500"):
        assert fastsim.simulate(stores, "linear", **settings).run["replications"] == 500


@pytest.mark.long
def test_memory_grows_with_neither_periods_nor_replications(stores):
    def peak(replications, periods):
        tracemalloc.start()
        fastsim.simulate(stores, "linear", replications=replications, periods=periods, threads=1)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    # Loading the kernel of each kind of float, and of each width, is no growth.
    peak(1, 20)
    *_, was_wide = at_both_widths(lambda: peak(10_000, 20))
    assert was_wide
    # One float for each replication, or for each period, would take 8 MB.
    assert peak(1_000_000, 20) < 4e6
    assert peak(16, 1_000_000) < 1e6


@pytest.mark.parametrize(
    ("network", "replications", "event"),
    [
        (single(10, 5, {1: 0.9999, 30: 0.0001}, target=0.98), 128, "longest delays"),
        (single(10, 30, target=0.95, distribution="lognormal"), 1024, "largest demands"),
    ],
)
def test_a_run_too_short_for_a_rare_event_says_what_would_do(network, replications, event):
    def said(count):
        result = fastsim.simulate(network, "linear", replications=count, periods=52, seed=1)
        return [note for note in result.warnings if f"as rare as the {event} at 'only'" in note]

    (note,) = said(replications)
    assert not said(int(re.search(r"run ([\d,]+) replications", note)[1].replace(",", "")))


def test_merged_batches_have_the_moments_of_the_whole():
    totals = np.random.default_rng(1).lognormal(size=(1, 1, 2, 9, 90))
    merged = tally_of(totals[..., :7]) + tally_of(totals[..., 7:60]) + tally_of(totals[..., 60:])
    for power, found in ((2, merged.squares), (3, merged.cubes)):
        np.testing.assert_allclose(found, 90 * stats.moment(totals[..., MEASURED, :], power, -1))


def test_one_replication_marks_no_target_as_missed():
    network = Network([Stockpoint(k, 10, 5, 1, 0.95) for k in range(100)], 0)
    result = fastsim.simulate(network, "linear", replications=1, periods=365, seed=1)
    assert (result.table["fill_rate"] < 0.94).any()
    assert not result.table["missed"].any()
    assert str(result).endswith("one path cannot tell a miss from chance.")
