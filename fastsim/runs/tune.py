"""`tune`: the parameters of a policy that meet the targets at the least cost.

SciPy's differential evolution needs no slopes, and keeps whole numbers whole. It runs in stages,
each on longer runs of new demand, and from the best that the one before has seen.
"""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, RuleError, warn
from fastsim.engine.job import LANES
from fastsim.engine.measures import COST, FILL_RATE
from fastsim.engine.replications import Replications
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.tally import DEMAND
from fastsim.engine.warmup import default_warmup, whole_cycles, whole_seasons
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, names_where, per_stockpoint
from fastsim.model.ordering import require_a_long_run
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import FIRST_REPLICATION
from fastsim.runs.bounds import Bounds
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.workers.choice import open_workers

# Each stage's share of the last one's replications, its most generations, and the relative spread
# of costs at which it ends.
_STAGES = ((1 / 64, 50, 0.004), (1 / 8, 12, 0.001), (1, 10, 0.0003))
_POPULATION = 12  # for each number that is tuned, in the first stage
_PERIODS, _SHORTEST_WARMUP = 2000, 200
_LAST_RUN = 6_000_000  # stockpoint-periods, of a candidate in the last stage
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 128, 1024
_NOISE_ALLOWED = 0.001  # in two standard errors of a fill rate; more is added to its target
_OFF_TARGET, _FAILED = 1e100, 1e110  # above any cost
_LEAST_MISS = 1e-9


class Tuned(Policy):
    """A policy from `tune`. Its `result` has its figures on demand that the search has not seen."""

    result: Result | None = None  # None once it is changed


def tune(
    network: Network,
    policy: Policy,
    bounds: Mapping[str, tuple[Any, Any]],
    *,
    replications: int | None = None,
    periods: int | None = None,
    warmup: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Tuned:
    """The policy with the parameters, within `bounds`, that meet the targets at the least cost.

    `bounds` maps names to (lowest, highest). A name is a parameter of the policy's rules, or its
    own `order_up_to`, `reorder_point`, `order_cap`, `smoothing` or `levels`. Between two ints, only
    whole numbers are tried. The bounds of an array hold for each entry, or are arrays themselves.

    Parameters for which a rule fails are passed over. If none meet the targets, the nearest are
    returned with a warning. `replications`, `periods` and `warmup` set the longest runs.
    """
    policy, notes = match_with_notes(policy, network)
    space = Bounds(policy, bounds)
    asked = Settings(replications=replications, periods=periods, warmup=warmup, seed=seed)
    with open_workers(threads, scheduler, progress) as workers:
        simulator = Simulator(network, workers)
        search = _Search(simulator, space, asked, fixed_count=replications is not None)
        best = search.run()
        (result,) = plan_and_run(simulator, [best], Settings(warmup=warmup, seed=asked.seed))
    told = [*notes, *result.warnings]
    if names := names_where(network, search.short | result._outcome.missed[0]):
        told.insert(
            0, f"no parameters within the bounds were found that meet the target at {names}"
        )
    given = {field.name: getattr(best, field.name) for field in fields(best)}
    given.update(method="tuned", warnings=tuple(dict.fromkeys(told)))
    tuned = Tuned(**given)
    vars(tuned)["result"] = replace(result, policy=replace(best, method="tuned"))
    warn(tuned.warnings)
    return tuned


class _Search:
    def __init__(
        self, simulator: Simulator, space: Bounds, asked: Settings, fixed_count: bool
    ) -> None:
        self._simulator, self._space, self._asked = simulator, space, asked
        self._network, self._fixed_count = simulator.network, fixed_count
        self._target = np.nan_to_num(per_stockpoint(self._network, "target"))
        self._seen: dict[tuple[float, ...], tuple[float, Floats]] = {}  # score and shortfalls
        self._fault: InputError | None = None
        self.short = np.zeros(len(self._target), bool)  # where the best misses its target

    def run(self) -> Policy:
        from scipy.optimize import differential_evolution
        from scipy.stats import qmc

        space, rng = self._space, np.random.default_rng(self._asked.seed)
        size = _POPULATION * min(len(space.low) + 1, 10)
        population = (
            space.low + qmc.LatinHypercube(len(space.low), rng=rng).random(size) * space.width
        )
        population[0] = np.where(np.isnan(space.start), population[0], space.start)
        best, first = space.policy, FIRST_REPLICATION
        for share, generations, tolerance in _STAGES:
            self._seen, settings = {}, self._settings(best, share)
            differential_evolution(
                self._scores,
                list(zip(space.low, space.high, strict=True)),
                args=(settings, first),
                init=population,
                strategy="rand1bin" if first == FIRST_REPLICATION and size < 50 else "best1bin",
                integrality=space.whole,
                maxiter=generations * math.ceil(math.sqrt(len(space.low) / 2)),
                tol=tolerance,
                polish=False,
                vectorized=True,
                updating="deferred",
                rng=rng,
            )
            distinct = {score: point for point, (score, _) in reversed(self._seen.items())}
            ranked = [distinct[score] for score in sorted(distinct)]
            if self._seen[ranked[0]][0] == _FAILED:
                raise RuleError(f"all parameters that were tried fail, as in: {self._fault}")
            best, first = space.policy_at(ranked[0]), first + settings.replications
            self.short = self._seen[ranked[0]][1] > 0
            size = max(size * 2 // 3, 6)
            population = self._survivors(ranked, size)
        return best

    def _survivors(self, ranked: list[tuple[float, ...]], size: int) -> Floats:
        """The best and ever more distant points, on both sides of the targets.

        The very best alone would be too alike to reach where a longer run puts the optimum.
        """
        scores = [self._seen[point][0] for point in ranked]
        met, ran = np.searchsorted(scores, [_OFF_TARGET * _LEAST_MISS, _FAILED])
        missing = size if not met else size // 3 * (ran > met)
        ranks = [
            first + np.geomspace(1, max((last - first) // 2, 1), count).astype(int) - 1
            for first, last, count in ((0, met, size - missing), (met, ran, missing))
        ]
        return np.array(ranked)[np.concatenate(ranks)]

    def _settings(self, near: Policy, share: float) -> Settings:
        network, asked = self._network, self._asked
        warmup = asked.warmup
        if warmup is None:
            warmup = max(default_warmup(network, near), whole_cycles(network, _SHORTEST_WARMUP))
        periods = asked.periods or whole_seasons(network, max(_PERIODS, 4 * warmup))
        usual = np.clip(
            _LAST_RUN / len(network) / periods, _FEWEST_REPLICATIONS, _MOST_REPLICATIONS
        )
        count = LANES * math.ceil(
            share * (asked.replications if self._fixed_count else usual) / LANES
        )
        return Settings(replications=count, periods=periods, warmup=warmup, seed=asked.seed)

    def _scores(self, points: Floats, settings: Settings, first: int) -> Floats:
        """The cost of each column of `points`, or if it misses a target, far more by how much.

        A policy that acts just like an earlier one counts as failed. Otherwise a parameter that
        does not matter in some region would let that region's copies crowd out all others.
        """
        known = {score for score, _ in self._seen.values()}
        keys, policies = [tuple(point) for point in points.T.tolist()], {}
        for key in (key for key in keys if key not in self._seen):
            self._seen[key] = _FAILED, self._target
            try:
                require_a_long_run(self._network, policy := self._space.policy_at(key))
                policies[key] = policy
            except InputError as error:
                self._fault = error
        if policies:
            found = self._simulator.replications(
                [*policies.values()], settings, first_replication=first, skip_faults=True
            )
            self._fault = next(iter(found.faults), self._fault)
            self._seen |= zip(policies, self._judged(found), strict=True)
        scores = []
        for score in (self._seen[key][0] for key in keys):
            scores.append(_FAILED if score in known else score)
            known.add(score)
        return np.array(scores)

    def _judged(self, found: Replications) -> list[tuple[float, Floats]]:
        short, demand = (found.totals[:, : len(self._target), j] for j in (FILL_RATE, DEMAND))
        mean = demand.mean(axis=-1).clip(1e-300)
        share = short.mean(axis=-1) / mean
        error = (short - share[..., None] * demand).std(axis=-1) / mean / math.sqrt(short.shape[-1])
        margin = np.minimum(2 * error - _NOISE_ALLOWED, share / 10).clip(0)
        shortfalls = (share + margin - (1 - self._target)).clip(0) * (self._target > 0)
        miss = (shortfalls / (1 - self._target)).sum(axis=-1)
        scores = np.where(
            miss > 0, _OFF_TARGET * (_LEAST_MISS + miss), found.measure(COST)[:, -1].mean(-1)
        )
        scores = np.nan_to_num(np.minimum(scores, _FAILED / 2), nan=_FAILED)
        return list(zip(scores.tolist(), shortfalls - margin, strict=True))
