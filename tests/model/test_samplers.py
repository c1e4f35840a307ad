"""Each sampler against SciPy. Chosen random words go through the kernel's own look-up."""

import math
import threading

import numpy as np
import pytest
from draws import draws_for, far_tail, integration_rule
from scipy import optimize, stats
from support import base_stock, single

import fastsim
from fastsim import Stockpoint
from fastsim.model.samplers import from_scipy
from fastsim.model.samplers.catalogue import sampler_for
from fastsim.model.samplers.smooth_tail import with_smooth_tail

CVS = [0.05, 0.1, 0.3, 0.5, 0.71, 0.9, 1, 1.3, 2, 5, 10]
MEAN = 40


def assert_moments(values, weights, mean, sd):
    drawn_mean = (values * weights).sum()
    assert drawn_mean == pytest.approx(mean, rel=1e-5)
    assert ((values - drawn_mean) ** 2 * weights).sum() == pytest.approx(sd**2, rel=1e-5)


class ErlangMixture:
    """The two-moment fit, as docs/model.md writes it."""

    def __init__(self, m, cv):
        c2 = cv * cv
        if c2 < 1:
            n = math.ceil(1 / c2)
            w = (n * c2 - math.sqrt(max(n * (1 + c2) - n * n * c2, 0))) / (1 + c2)
            parts = [stats.gamma(shape, scale=m / (n - w)) for shape in (n - 1, n)]
        else:
            r1 = 2 / m * (1 + math.sqrt((c2 - 0.5) / (c2 + 1)))
            r2 = 4 / m - r1
            w, parts = r1 * (r2 * m - 1) / (r2 - r1), [stats.expon(scale=1 / r) for r in (r1, r2)]
        self.cdf = lambda x: w * parts[0].cdf(x) + (1 - w) * parts[1].cdf(x)
        self.sf = lambda x: w * parts[0].sf(x) + (1 - w) * parts[1].sf(x)


def cut_normal(mean, cv):
    def moments(shift):
        above = stats.truncnorm(-shift, np.inf, loc=shift)
        return stats.norm.cdf(shift) * np.array([above.mean(), above.var() + above.mean() ** 2])

    shift = optimize.brentq(lambda s: moments(s)[1] / moments(s)[0] ** 2 - 1 - cv**2, -4, 25)
    scale = mean / moments(shift)[0]
    return stats.norm(shift * scale, scale)


LAWS = {
    "gamma": lambda m, cv: stats.gamma(cv**-2, scale=m * cv**2),
    "two-moment": ErlangMixture,
    "normal": cut_normal,
    "lognormal": lambda m, cv: stats.lognorm(math.log1p(cv**2) ** 0.5, scale=m / math.hypot(1, cv)),
}
FROZEN = [
    stats.weibull_min(0.7, scale=30),
    stats.uniform(5, 10),
    stats.triang(0.2, scale=50),
    stats.pareto(4.5, scale=10),
    stats.beta(0.5, 0.5, scale=9),
    stats.invgauss(2.0),
]


def sampler(mean=None, sd=None, **law):
    return sampler_for(Stockpoint("a", mean, sd, 0, 0.9, **law))


def assert_quantiles(table, law, mean, sd, deepest=1e-18, real=np.float64):
    """Each draw is SciPy's quantile, to 2e-6 of the sd plus its distance from the mean."""
    near, far = np.geomspace(2.0**-16, 0.4999, 3000), np.geomspace(deepest, 2.0**-16, 300)
    steps = (near * 2**32).astype(np.int64)
    tails = np.concatenate([(steps + 0.5) / 2**32, far])
    for upper in (0, 1):
        near_draws = draws_for(table, 2 * steps + upper, real)
        x = np.concatenate([near_draws, far_tail(table, far, upper).astype(real)])
        assert x.max() <= table.largest * (1 + 1e-5)
        slack = 2e-6 * (sd + np.abs(x - mean))
        below = np.where(x > slack, x - slack, -np.inf)  # draws below zero are set to zero
        low, high = (
            (law.sf(x + slack), law.sf(below)) if upper else (law.cdf(below), law.cdf(x + slack))
        )
        assert ((low <= tails) & (tails <= high)).all()


@pytest.mark.parametrize("cv", CVS)
@pytest.mark.parametrize("name", LAWS)
def test_continuous_laws(name, cv):
    table = sampler(MEAN, MEAN * cv, distribution=name)
    assert_quantiles(table, LAWS[name](MEAN, cv), MEAN, MEAN * cv)
    assert_moments(*integration_rule(table), MEAN, MEAN * cv)


@pytest.mark.parametrize("cv", [0.1, 0.13, 0.3, 1, 2, 10])
@pytest.mark.parametrize("name", LAWS)
def test_float32_keeps_the_accuracy(name, cv):
    for mean in (32.01, 41.7, 63.9):  # rounding is coarsest just above a power of two
        table = sampler(mean, mean * cv, distribution=name)
        assert_quantiles(table, LAWS[name](mean, cv), mean, mean * cv, real=np.float32)


@pytest.mark.parametrize(
    ("law", "coarse"),
    [
        ({"sd": 4}, True),
        ({"sd": 100}, True),
        ({"sd": 400}, False),
        ({"sd": 20, "distribution": "two-moment"}, True),
        ({"sd": 80, "distribution": "two-moment"}, False),  # two exponentials meet in a knee
        ({"distribution": "poisson"}, False),  # which asks for a fine one
    ],
)
def test_only_smooth_laws_get_a_coarse_table(law, coarse):
    assert sampler(MEAN, **law).coarse == coarse


@pytest.mark.parametrize("name", LAWS)
def test_random_cvs_keep_the_accuracy_with_either_table(name):
    """Between these cvs the coarse tables give way to the fine ones."""
    tables = set()
    for cv in np.geomspace(1, 20, 12) * np.random.default_rng(14).uniform(1, 1.3, 12):
        table = sampler(MEAN, MEAN * cv, distribution=name)
        assert_quantiles(table, LAWS[name](MEAN, cv), MEAN, MEAN * cv, real=np.float32)
        tables.add(table.coarse)
    assert tables == {True, False}


@pytest.mark.parametrize("cv", [0.5, 10])
def test_words_at_the_edges_of_octaves(cv):
    """As a float32, a word just below a power of two is rounded up into the next cell."""
    steps = (2 ** np.arange(8, 32)[:, None] + [-65, -64, -2, -1, 0, 1]).ravel()
    steps, law = steps[steps < 2**31], LAWS["gamma"](MEAN, cv)
    for upper, quantile in enumerate((law.ppf, law.isf)):
        drawn = draws_for(sampler(MEAN, MEAN * cv), 2 * steps + upper)
        low, high = np.sort([quantile(steps / 2**32), quantile((steps + 1) / 2**32)], axis=0)
        slack = 2e-6 * (MEAN * cv + np.abs(drawn - MEAN))
        assert ((low - slack <= drawn) & (drawn <= high + slack)).all()


@pytest.mark.parametrize("cv", [1e-6, 0.002, 0.004, 100])
@pytest.mark.parametrize("name", ["gamma", "two-moment", "normal"])
def test_extreme_cvs_keep_their_moments(name, cv):
    values, weights = integration_rule(sampler(MEAN, MEAN * cv, distribution=name))
    assert_moments(values, weights, MEAN, MEAN * cv)


@pytest.mark.parametrize(
    ("quantile", "smooth"),
    [
        (stats.gamma(0.25).ppf, True),
        (stats.gamma(30).isf, True),
        (stats.gamma(0.01).ppf, False),  # it underflows
        (lambda t: np.minimum(-np.log(t), 30), False),
    ],
)
def test_a_far_tail_is_interpolated_only_where_it_is_smooth(quantile, smooth):
    tails, asked = np.geomspace(2.0**-65, 0.5, 640).reshape(64, 10), []
    quick = with_smooth_tail(lambda t: asked.append(t.size) or quantile(t))
    np.testing.assert_allclose(quick(tails), quantile(tails), rtol=1e-10)
    assert (sum(asked) < tails.size / 3) == smooth


@pytest.mark.parametrize("law", FROZEN, ids=lambda law: law.dist.name)
def test_frozen_continuous_laws(law):
    table = sampler(distribution=law)
    assert table.doubt is None
    for real in (np.float64, np.float32):
        assert_quantiles(table, law, law.mean(), law.std(), deepest=1e-12, real=real)
    assert_moments(*integration_rule(table), law.mean(), law.std())


@pytest.mark.parametrize(
    ("variable", "law"),
    [
        (stats.Uniform(a=5, b=15), stats.uniform(5, 10)),
        (30 * stats.make_distribution(stats.weibull_min)(c=0.7), stats.weibull_min(0.7, scale=30)),
        (stats.make_distribution(stats.triang)(c=0.2), stats.triang(0.2)),
        (stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5)),
        (
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=5)], weights=[0.3, 0.7]),
            stats.rv_histogram(([0.3, 0.7], [0, 1, 5]), density=False),
        ),
    ],
    ids=["uniform", "made", "one quantile function", "transformed", "mixture"],
)
def test_random_variables(variable, law):
    table = sampler(distribution=variable)
    assert_quantiles(table, law, law.mean(), law.std(), deepest=1e-12)
    assert_moments(*integration_rule(table), law.mean(), law.std())


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="new in SciPy 1.16")
def test_a_discrete_random_variable():
    values, chances = atom_chances(sampler(distribution=stats.Binomial(n=10, p=0.3)))
    np.testing.assert_allclose(chances, stats.binom.pmf(values, 10, 0.3), rtol=0, atol=2**-31)


@pytest.mark.parametrize("variable", [stats.Uniform, stats.Uniform(a=[1, 2], b=5)])
def test_a_random_variable_needs_one_value_for_each_parameter(variable):
    with pytest.raises(fastsim.InputError, match="one value for each parameter"):
        sampler(distribution=variable)


@pytest.mark.parametrize("law", [stats.foldnorm(2), stats.argus(1)])
def test_laws_without_a_quantile_function_of_their_own(law):
    assert_quantiles(sampler(distribution=law), law, law.mean(), law.std(), deepest=1e-9)


def test_a_slow_law_gets_a_warning_and_is_not_refused(monkeypatch):
    notes, warned = [], threading.Event()

    class Slow(type(stats.expon)):
        def _ppf(self, q):
            assert warned.wait(60)
            return super()._ppf(q)

    monkeypatch.setattr(from_scipy, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(from_scipy, "warn", lambda told: notes.extend(told) or warned.set())
    assert_quantiles(sampler(distribution=Slow(a=0)()), stats.expon(), 1, 1, deepest=1e-12)
    assert "SciPy is slow" in notes[0]


def test_a_law_with_only_a_rough_density_is_refused():
    class Steps(stats.rv_continuous):
        def _pdf(self, x):
            return np.where(x < 0.3, 1 / 0.6, 1 / 1.4)

        def _stats(self):
            return 0.4, 0.0867, None, None

    with pytest.raises(fastsim.InputError, match="stockpoint 'a': it has only a density"):
        sampler(distribution=Steps(a=0, b=1)())


def test_a_law_that_starts_below_zero_only_by_rounding():
    law = stats.truncnorm(-25 / 11, np.inf, 25, 11)
    assert law.support()[0] < 0
    assert_moments(*integration_rule(sampler(distribution=law)), law.mean(), law.std())
    with pytest.raises(fastsim.InputError, match="starts at -1e-06"):
        sampler(distribution=stats.uniform(-1e-6, 1))


def test_counts_that_are_shifted_by_a_fraction():
    with pytest.raises(fastsim.InputError, match="not whole numbers, so give a whole loc"):
        sampler(distribution=stats.poisson(3, loc=0.1))
    values, chances = atom_chances(sampler(distribution=stats.poisson(3, loc=0.5)))
    assert_moments(values, chances, 3.5, 3**0.5)


def test_a_wide_law_with_holes_is_refused():
    class Even(stats.rv_discrete):
        def _pmf(self, k):
            return (k % 2 == 0) / 500_001

        def _stats(self):
            return 500_000, (500_001**2 - 1) / 3, None, None

    with pytest.raises(fastsim.InputError, match="too many and too uneven"):
        sampler(distribution=Even(b=10**6))


def test_a_tail_too_heavy_to_tabulate_is_reported():
    network = single(None, None, distribution=stats.pareto(2.1))
    result = fastsim.simulate(network, base_stock(9), periods=50, seed=1)
    assert "far tail cannot be tabulated" in result.warnings[0]
    assert not result.run["control_variates"]


def counting_laws():
    for cv in CVS:
        yield "poisson", cv**-2, 1 / cv, stats.poisson(cv**-2)
        mean = 3 / cv**2 + 2
        p = mean / (mean * cv) ** 2
        yield "negative-binomial", mean, mean * cv, stats.nbinom(mean * p / (1 - p), p)


@pytest.mark.parametrize(("name", "mean", "sd", "law"), list(counting_laws()))
def test_counting_laws(name, mean, sd, law):
    """Bisection finds where the draws step up, which gives the probability of every count."""
    table = sampler(mean, sd, distribution=name)
    counts = np.arange(law.isf(1e-15) + 1)
    exceeded = np.where(law.cdf(counts) > 0.5, *(tail_beyond(table, counts, up) for up in (1, 0)))
    upper = law.cdf(counts) > 0.5
    expected = np.where(upper, law.sf(counts), law.cdf(counts))
    np.testing.assert_allclose(exceeded, expected, rtol=1e-4, atol=1e-19)
    chances = np.diff(np.where(upper, 1 - exceeded, exceeded), prepend=0)
    assert table.whole
    assert_moments(counts, chances, mean, sd)


def tail_beyond(table, counts, upper):
    low, high = np.full(len(counts), 2.0**-65), np.full(len(counts), 0.5 - 1e-12)
    for _ in range(50):
        tails = np.sqrt(low * high)
        words = (tails * 2**32).astype(np.int64) * 2 + upper
        x = np.where(tails > 2.0**-10, draws_for(table, words), far_tail(table, tails, upper))
        inside = (x > counts) == upper
        low, high = np.where(inside, tails, low), np.where(inside, high, tails)
    return low


def atom_chances(table):
    """Bisection over each column's words, through the kernel."""
    height = 2**32 // len(table.table)
    starts = np.arange(len(table.table)) * height
    first, last = draws_for(table, starts), draws_for(table, starts + height - 1)
    low, high = np.zeros_like(starts), np.full_like(starts, height)
    while (high - low > 1).any():
        middle = (low + high) // 2
        same = draws_for(table, starts + middle) == first
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    values, place = np.unique(np.concatenate([first, last]), return_inverse=True)
    return values, np.bincount(place, np.concatenate([high, height - high])) / 2**32


@pytest.mark.parametrize(
    "law",
    [
        stats.binom(40, 0.3),
        stats.geom(0.02),
        stats.poisson(3000, loc=5),
        stats.rv_discrete(values=([0, 12, 480], [0.5, 0.499, 0.001])),
    ],
)
def test_frozen_discrete_laws(law):
    values, chances = atom_chances(sampler(distribution=law))
    np.testing.assert_allclose(chances, law.pmf(values), rtol=0, atol=2**-31)
    assert_moments(values, chances, law.mean(), law.std())


@pytest.mark.parametrize(
    "law",
    [stats.geom(1e-5), stats.randint(0, 10**7), stats.poisson(1e9), stats.betabinom(10**6, 2, 3)],
)
def test_frozen_discrete_laws_with_very_many_values(law):
    table = sampler(distribution=law)
    values, weights = integration_rule(table)
    assert (table.whole, table.doubt) == (True, None)
    assert_moments(np.ceil(values), weights, law.mean(), law.std())


def test_a_discrete_law_with_a_long_tail():
    law = stats.betanbinom(5, 3.5, 200)
    table = sampler(distribution=law)
    values, weights = integration_rule(table)
    assert (table.whole, table.doubt) == (True, None)
    for level in (10, 100, 400, 5000):
        below = weights[np.ceil(values) <= level].sum()
        assert below == pytest.approx(law.cdf(level), abs=0.25 / 4096)  # the widest strip


def test_empirical_demand():
    values, chances = atom_chances(sampler(distribution="empirical", values=[2.5, 0, 7, 2.5, 0, 0]))
    assert values.tolist() == [0, 2.5, 7]
    assert chances == pytest.approx([1 / 2, 1 / 3, 1 / 6], abs=2**-31)


@pytest.mark.parametrize(("zeros", "cv"), [(0.001, 0.05), (0.2, 0.7), (0.5, 2), (0.95, 10)])
def test_intermittent_demand(zeros, cv):
    table = sampler(MEAN, MEAN * cv, distribution="intermittent", zero_probability=zeros)
    sizes, weights = integration_rule(table)
    assert_moments(np.append(sizes, 0), np.append(weights * (1 - zeros), zeros), MEAN, MEAN * cv)
    size, size_cv = MEAN / (1 - zeros), math.sqrt((1 + cv**2) * (1 - zeros) - 1)
    assert_quantiles(table, LAWS["gamma"](size, size_cv), size, size * size_cv)
