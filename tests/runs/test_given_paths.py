"""Many given paths of demand."""

import re
import subprocess
import sys

import numpy as np
import pytest
from generated import random_demand, random_shop_of_all_sorts
from support import EXAMPLES, base_stock, covers, gamma_fill_rate, single

import fastsim
from fastsim import InputError


@pytest.mark.parametrize("seed", range(8))
def test_each_equals_its_own_replay(seed):
    network, policy = random_shop_of_all_sorts(seed)
    paths = random_demand(network, seed, 19 * 45).reshape(19, 45, -1)
    run = {"warmup": 5, "measures": ["bullwhip"]}
    together, each = (
        fastsim.replay(network, policy, paths, **run),
        fastsim.evaluate(network, policy, demand=paths, **run),
    )
    alone = [fastsim.replay(network, policy, path, **run).system for path in paths]
    for measure in ("fill_rate", "on_hand", "cost", "bullwhip"):
        np.testing.assert_allclose(each[measure][0], [s[measure] for s in alone], rtol=1e-9)
    assert together.system["cost"] == pytest.approx(each["cost"].mean())
    assert together.system["cost_low"] == pytest.approx(each.table["cost_low"][0])
    assert together.path()["demand"].dropna().tolist() == paths[0].ravel().tolist()


def test_intervals_across_paths_cover():
    network, rng = single(), np.random.default_rng(1)
    found = (
        fastsim.replay(
            network, base_stock(500), rng.gamma(4, 25, (64, 104, 1)), warmup=4, threads=1
        )
        for _ in range(500)
    )
    assert np.mean([covers(r.system, gamma_fill_rate(network, 500)) for r in found]) >= 0.93


def test_differences_between_policies_are_paired():
    paths = np.random.default_rng(1).gamma(4, 25, (200, 50, 1))
    found = fastsim.evaluate(single(), map(base_stock, (500, 510)), demand=paths)
    apart, (row,) = np.diff(found["cost"], axis=0), found.differences.to_dict("records")
    assert (row["policy"], row["cost"]) == (1, pytest.approx(apart.mean()))
    assert row["cost_high"] - row["cost_low"] == pytest.approx(4 * apart.std() / 200**0.5, rel=0.05)


def test_every_form_gives_the_same(tmp_path, stores, cli):
    paths = np.random.default_rng(1).poisson(200, (700, 300, 6))
    policy = fastsim.plan(stores, "linear")
    np.save(tmp_path / "p.npy", paths.astype(">f4"))
    np.save(tmp_path / "by-column.npy", np.asfortranarray(paths))
    files = tmp_path / "p.npy", tmp_path / "by-column.npy"
    expected = fastsim.replay(stores, policy, paths, threads=1).system
    for form in (*files, np.load(files[0], "r"), [*paths], paths[::-1][::-1]):
        assert fastsim.replay(stores, policy, form).system == expected
    fastsim.save_policy(policy, tmp_path / "policy.json")
    given = "--policy", tmp_path / "policy.json", "--demand", files[0]
    system = cli("replay", EXAMPLES / "stores.toml", *given, "--json").json["system"]
    assert system["cost"]["high"] == expected["cost_high"]


def with_figure(figure):
    paths = np.ones((40, 9, 1))
    paths[33, 7] = figure
    return paths


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (with_figure(-1), "replication 33, period 7, stockpoint 'only' is -1"),
        (with_figure(np.nan), "replication 33, period 7, stockpoint 'only' is nan"),
        (with_figure(np.inf), "period 7, stockpoint 'only' is inf"),
        (np.ma.masked_equal(with_figure(5), 5), "period 7, stockpoint 'only' is nan"),
        (np.ones((4, 1, 9)), "shape (replications, periods, 1), with a column for each stockpoint"),
        (np.ones((0, 5, 1)), "and not (0, 5, 1)"),
        (np.full((2, 5, 1), "7"), "must be numbers"),
        ([np.ones((5, 1)), np.ones((6, 1))], "these are no paths"),
        ("absent.npy", "absent.npy: these are no paths"),
    ],
)
def test_paths_that_cannot_be(paths, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fastsim.replay(single(), base_stock(5), paths)
    with pytest.raises(InputError, match=re.escape(message)):
        fastsim.evaluate(single(), base_stock(5), demand=paths)


def test_a_file_that_was_cut_short(tmp_path):
    np.save(file := tmp_path / "p.npy", np.ones((4, 50, 1)))
    file.write_bytes(file.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        fastsim.replay(single(), base_stock(5), file)


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.parametrize("form", ["file", "np.load(file, 'r')"])
def test_a_file_runs_in_less_memory_than_its_size(tmp_path, form):
    """A name runs under a cap on addresses. A mapped array has those, but keeps no pages."""
    np.lib.format.open_memmap(file := tmp_path / "p.npy", "w+", float, (200_000, 1000, 1))[-1] = 5
    program = f"""if True:
        import resource, numpy as np, psutil, fastsim
        file = {str(file)!r}
        network = fastsim.Network([fastsim.Stockpoint("a", 1, 1, 1, 0.9)], 1)
        run = lambda paths: fastsim.replay(network, fastsim.Policy(5, [5], [1]), paths, threads=2)
        run(np.ones((5000, 1000, 1)))
        paths, before = {form}, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        cap = psutil.Process().memory_info().vms + 500 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        count = run(paths).run["replications"]
        print(count, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    count, kilobytes = map(int, ran.stdout.split())
    assert (count, kilobytes < 300_000) == (200_000, True)
