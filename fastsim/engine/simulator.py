"""The one way to set up a run. Every command, and every pass of calibration, comes through here."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from fastsim.base import limits, options
from fastsim.base.arrays import Flags, Floats
from fastsim.base.errors import RuleError
from fastsim.base.version import VERSION
from fastsim.engine import float32
from fastsim.engine.doubts import doubts
from fastsim.engine.estimates import Estimates
from fastsim.engine.first_path import first_path
from fastsim.engine.job import Job, Variant
from fastsim.engine.kernel_call import require_workspace
from fastsim.engine.measures import FILL_RATE
from fastsim.engine.nodes import Nodes
from fastsim.engine.paths import Paths
from fastsim.engine.preparation import Prepared, prepare_network, samplers_of
from fastsim.engine.replications import Replications
from fastsim.engine.rounds import replicate
from fastsim.engine.sample import Sample, each_replication
from fastsim.engine.settings import Settings
from fastsim.engine.setups import setups_of
from fastsim.engine.state import latest_due
from fastsim.engine.twin import Twin, Twins, has_twin
from fastsim.engine.verdict import below_target, missed_targets
from fastsim.engine.warmup import default_warmup, spread_of_starts, whole_seasons
from fastsim.model.keys import RULES
from fastsim.model.lead_time import longest
from fastsim.model.network import Network, check_network, per_stockpoint, tree_of
from fastsim.model.ordering import order_lot, require_a_long_run, review_demand
from fastsim.model.policy import Policy
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.schedule import lead_times
from fastsim.model.shortcuts import CONTROL_VARIATES, FURTHER, STATE, TWIN, features
from fastsim.workers.control import Workers
from fastsim_kernels.layout import State

_PILOT_REVIEWS, _PILOT_UNITS = 1000, 200_000  # location-periods
_SMALL = 100  # stockpoints, up to which a run's set-up is kept for the next
_PATH_BYTES = 200  # for each location and period, up to the DataFrame

Made = TypeVar("Made")
_last_run: list[dict[str, Any]] = [{}]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run found for one policy."""

    estimates: Estimates  # (rung, row, measure)
    difference: Estimates | None  # from the first policy, on the same demand
    missed: Flags  # (rung, stockpoint)
    settings: Settings  # as they were used
    divisors: Floats  # (row, measure), for those that are not per demand
    kept: Floats | None  # (rung, row, total, replication)
    start: State | None  # if one was given
    end: State | None
    warnings: tuple[str, ...]
    twin: bool
    float32: bool

    def provenance(self) -> dict[str, Any]:
        used = {"control_variates": self.twin or bool(self.estimates.controlled.any())}
        how = {"twin": self.twin, "arithmetic": "float32" if self.float32 else "float64"}
        settings = dict(vars(self.settings))
        if further := settings.pop("measures"):
            settings["measures"] = [*further]
        return {"version": VERSION, **settings, **used, **how}


class Simulator:
    """Runs policies on one network. Any `paths` take the place of its demand."""

    def __init__(self, network: Network, workers: Workers, paths: Paths | None = None) -> None:
        self.network, self._workers, self._paths = check_network(network), workers, paths

    @cached_property
    def _samplers(self) -> list[Sampler]:
        return self._remembered("samplers", lambda: samplers_of(self.network))

    def _remembered(self, name: str, make: Callable[[], Made], given: object = None) -> Made:
        """What `make` gives, reused while runs have the same small network and `given`."""
        known = _last_run[0]
        if known.get("network", lambda: None)() is not self.network:
            known = {"network": weakref.ref(self.network, lambda _: known.clear())}
            if len(self.network) <= _SMALL:
                _last_run[0] = known
        if (found := known.get(name)) is None or found[0] != given:
            found = known[name] = given, make()
        return found[1]

    @cached_property
    def _prepared(self) -> Prepared:
        return self._remembered(
            "given" if self._paths else "drawn", lambda: self._prepare(Nodes(self.network))
        )

    def _prepare(self, nodes: Nodes) -> Prepared:
        require_workspace(nodes.extent, 1, self._workers.hosts, tasks=1)  # tables take a while
        return prepare_network(self.network, nodes, None if self._paths else self._samplers)

    def _prepared_for(self, starts: Sequence[State]) -> Prepared:
        """Goods that are later than their lead time need more room on their way."""
        latest = latest_due(self.network, starts) if starts else None
        if latest is None or (latest < lead_times(self.network, longest)).all():
            return self._prepared
        return self._prepare(Nodes(self.network, latest))

    @cached_property
    def _twins(self) -> Twins:
        return Twins(self.network, self._samplers)

    def run(
        self,
        policies: Sequence[Policy],
        settings: Settings,
        *,
        label: str,
        offsets: Floats | None = None,
        starts: Sequence[State] | None = None,
        hand_over: bool = False,
        keep: bool = False,
        first_replication: int = 0,
        checked: bool = True,
        intervals: bool = True,
        twin: bool = False,
    ) -> list[Outcome]:
        """Run the policies on the same demand. `label` names the progress bar.

        Service is counted with the levels raised by each rung's `offsets`: (rung, stockpoint).
        With packs they are whole. Where the ladder does not apply, each rung is a run of its own.
        Each policy may run from one of the `starts`, and may `hand_over` the state that it ends in.
        Only a trial run, whose figures reach no user, may go without being `checked`.
        If it needs no `intervals` either, they may be NaN.
        A run to a precision uses the balanced twin if it can; others do if they ask for the `twin`.
        """
        job = replace(
            self._job(policies, settings, offsets, starts, hand_over, pilot=checked),
            first_replication=first_replication,
            keep=keep,
        )
        used, warmup, periods = job.features, job.variants[0].warmup, job.periods
        if self._paths or not CONTROL_VARIATES.covers(used):
            settings = settings.used_with(control_variates=False)
        attempts = self._attempts(job, policies, settings, trial=not checked)
        precision = settings.fill_rate_precision
        wanted = settings.control_variates and (twin or precision) and TWIN.covers(used)
        if wanted and (twins := self._twins_for(job, policies, offsets, precision)):
            attempts = [*(attempt.with_twins(twins) for attempt in attempts), job]
        for attempt in attempts:
            sample = Sample(attempt, self._workers, label)
            if answer := replicate(sample, settings, not checked, intervals):
                break
        assert answer, "a plain run in float64 always stands"
        settings = settings.used_with(replications=sample.count, warmup=warmup, periods=periods)
        return self._outcomes(policies, settings, sample, *answer, checked)

    def replications(
        self,
        policies: Sequence[Policy],
        settings: Settings,
        *,
        starts: Sequence[State] | None = None,
        first_replication: int = 0,
        skip_faults: bool = False,
    ) -> Replications:
        """Each replication's totals on the same demand, in float64, with no estimate or check.

        With `skip_faults`, those of a policy whose rule fails are NaN.
        """
        job = self._job(policies, settings, starts=starts)
        job = replace(job, first_replication=first_replication, keep=True)
        totals, faults = each_replication(job, settings.replications, self._workers, skip_faults)
        used = settings.used_with(warmup=job.variants[0].warmup, periods=job.periods)
        return Replications(totals, job, used, faults)

    def path(
        self, policy: Policy, seed: int, periods: int, start: State | None = None
    ) -> dict[str, Floats]:
        """The first replication from its `start` on, as named arrays of (period, location)."""
        limits.require_memory(
            _PATH_BYTES * periods * len(tree_of(self.network)), "this path", "ask for fewer periods"
        )
        return first_path(self.network, policy, self.plain_job(policy, seed, periods, start))

    def plain_job(self, policy: Policy, seed: int, periods: int, start: State | None) -> Job:
        """The job of one policy with no warm-up, for those who look at its periods one by one."""
        starts = [start] if start else []
        variant = Variant(setups_of(self.network, [policy], None, starts)[0], warmup=0)
        prepared = self._prepared_for(starts)
        used = features(self.network, policy) | ({STATE} if start else set())
        return Job(prepared, (variant,), used, seed, periods, paths=self._paths)

    def _job(
        self,
        policies: Sequence[Policy],
        settings: Settings,
        offsets: Floats | None = None,
        starts: Sequence[State] | None = None,
        hand_over: bool = False,
        pilot: bool = False,
    ) -> Job:
        assert offsets is None or not (starts or hand_over), "a state has one rung"
        used = features(self.network, *policies) | ({STATE} if starts or hand_over else set())
        used |= {FURTHER} if settings.measures else set()
        make = partial(self._variants, policies, settings.warmup, offsets, starts, pilot)
        if len(policies) > 1 or offsets is not None or starts or self._paths or used & {*RULES}:
            variants = make()
        else:  # such as in a loop over seeds
            variants = self._remembered("variants", make, (*policies, settings.warmup))
        return Job(
            self._prepared_for(starts or []),
            variants,
            used,
            settings.seed,
            settings.periods or whole_seasons(self.network, options.PERIODS),
            hand_over=hand_over,
            further=(*settings.measures,),
            usual_warmup=settings.warmup is None,
            paths=self._paths,
        )

    def _variants(
        self,
        policies: Sequence[Policy],
        warmup: int | None,
        offsets: Floats | None,
        starts: Sequence[State] | None,
        pilot: bool,
    ) -> tuple[Variant, ...]:
        network, as_given = self.network, starts or self._paths
        for policy in () if as_given else policies:
            require_a_long_run(network, policy)
        alike = [self._ordering_alike(p) if pilot and not as_given else p for p in policies]
        if warmup is None:
            warmup = 0 if starts else default_warmup(network, *alike)
        lots = [0 if as_given else order_lot(network, policy) for policy in alike]
        spreads = {
            lot: spread_of_starts(network, lot, self._samplers, warmup) for lot in {*lots} if lot
        }
        return tuple(
            Variant(setups, warmup, spreads.get(lot))
            for setups, lot in zip(setups_of(network, policies, offsets, starts), lots, strict=True)
        )

    def _ordering_alike(self, policy: Policy) -> Policy:
        """For an own order rule, a reorder point that waits as long as it does in a pilot run."""
        if not policy.order_rule:
            return policy
        network, review = self.network, self.network.review_period
        periods = max(min(_PILOT_REVIEWS * review, _PILOT_UNITS // len(tree_of(network))), 1)
        try:
            ordered = np.flatnonzero(self.path(policy, 0, periods)["order"][:, 0])
        except RuleError:  # the run itself will tell, if it gets so far
            return policy
        waits = np.diff(ordered, prepend=-review)
        reviews = max(waits[0], waits.mean()) / review - 1 if len(waits) else 0
        if reviews < 1:
            return policy
        point = policy.order_up_to - reviews * review_demand(network)
        return replace(policy, order_rule=None, order_cap=None, reorder_point=point)

    def _outcomes(
        self,
        policies: Sequence[Policy],
        settings: Settings,
        sample: Sample,
        found: Estimates,
        notes: list[str],
        checked: bool,
    ) -> list[Outcome]:
        job, target = sample.job, per_stockpoint(self.network, "target")
        is_one_path = self._paths and settings.replications == 1
        if is_one_path or not checked:  # the figures are taken as they are
            missed = below_target(found.value[..., : len(target), FILL_RATE], target)
        else:
            missed = missed_targets(sample, settings, found, target)
        outcomes = []
        for index, policy in enumerate(policies):
            warnings = [*job.network.notes, *notes]
            if checked:
                own = replace(job, variants=(job.variants[index],))
                warnings += doubts(self.network, policy, own, settings, found[index], self._workers)
            outcomes.append(
                Outcome(
                    estimates=found[index],
                    difference=found[len(policies) + index - 1] if index else None,
                    missed=missed[index],
                    settings=settings,
                    divisors=job.divisors,
                    kept=sample.kept(index),
                    start=job.variants[index].setups[0].start if STATE in job.features else None,
                    end=sample.end(index),
                    warnings=tuple(warnings),
                    twin=bool(job.twins),
                    float32=job.float32,
                )
            )
        return outcomes

    def _attempts(
        self, job: Job, policies: Sequence[Policy], settings: Settings, trial: bool
    ) -> list[Job]:
        """The job in float32 if that is worth trying, and then in float64."""
        has_intervals = not self._paths and (settings.replications > 1 or settings.precision)
        if settings.float64 or not has_intervals:
            return [job]
        make = partial(float32.attempt, job, self.network, self._samplers, policies, trial)
        narrow = self._remembered("float32", make, (job.variants, job.features, trial))
        return [replace(job, variants=narrow), job] if narrow else [job]

    def _twins_for(
        self, job: Job, policies: Sequence[Policy], offsets: Floats | None, precision: float | None
    ) -> list[Twin]:
        """The twin of each policy, or none at all unless each has one with a small enough error."""
        if precision and len(policies) > 1:
            precision /= 2  # a difference has the errors of both
        twins = []
        for variant, policy in zip(job.variants, policies, strict=True):
            applies = has_twin(self.network, policy, variant.warmup, job.periods)
            if job.network.deterministic or not applies:
                return []
            if (twin := self._twins.of(policy, offsets, precision)) is None:
                return []
            twins.append(twin)
        return twins
