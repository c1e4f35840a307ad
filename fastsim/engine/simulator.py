"""The one way to set up a run. Every command, and every pass of calibration, comes through here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fastsim.base import limits, options
from fastsim.base.arrays import Flags, Floats, Integers
from fastsim.base.version import VERSION
from fastsim.engine import float32
from fastsim.engine.doubts import doubts
from fastsim.engine.estimates import FILL_RATE, Estimates
from fastsim.engine.job import Job, Variant
from fastsim.engine.memory import require_workspace
from fastsim.engine.nodes import Nodes
from fastsim.engine.paths import first_path
from fastsim.engine.preparation import Prepared, prepare_network, prepare_policy, samplers_of
from fastsim.engine.rounds import replicate
from fastsim.engine.sample import Sample
from fastsim.engine.samplers.sampler import Sampler
from fastsim.engine.settings import Settings
from fastsim.engine.twin import Twin, Twins, has_twin
from fastsim.engine.verdict import below_target, missed_targets
from fastsim.engine.warmup import default_warmup, whole_cycles
from fastsim.model.network import Network, check_network, per_stockpoint, tree_of
from fastsim.model.policy import Policy, raised
from fastsim.workers.control import Workers

_PATH_BYTES = 200  # for each location and period, up to the DataFrame


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run found for one policy."""

    estimates: Estimates  # (offset, row, measure)
    difference: Estimates | None  # from the first policy, on the same demand
    missed: Flags  # (offset, stockpoint)
    settings: Settings  # as they were used
    allocations: Integers  # for each row, in the counted periods of one replication
    kept: Floats | None  # (offset, row, column, replication)
    warnings: tuple[str, ...]
    twin: bool
    float32: bool

    def provenance(self) -> dict[str, Any]:
        used = {"control_variates": self.twin or bool(self.estimates.controlled.any())}
        how = {"twin": self.twin, "arithmetic": "float32" if self.float32 else "float64"}
        return {"version": VERSION, **vars(self.settings), **used, **how}


class Simulator:
    """Runs policies on one network. A `trace`, (stockpoint, period), replaces its demand."""

    def __init__(self, network: Network, workers: Workers, trace: Floats | None = None) -> None:
        check_network(network)
        self.network, self._workers, self._trace = network, workers, trace

    @cached_property
    def _samplers(self) -> list[Sampler]:
        return samplers_of(self.network)

    @cached_property
    def _prepared(self) -> Prepared:
        # Before the tables, which take a while.
        require_workspace(Nodes(self.network).extent, 1, self._workers.hosts, tasks=1)
        return prepare_network(self.network, self._samplers if self._trace is None else self._trace)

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
        keep: bool = False,
        first_replication: int = 0,
        checked: bool = True,
        twin: bool = False,
    ) -> list[Outcome]:
        """Run the policies on the same demand. `label` names the progress bar.

        Service is counted with each level raised by each of its `offsets`: (offset, stockpoint).
        With packs they are whole. With lost sales each offset is a run, with all levels raised.
        Only a trial run, whose figures reach no user, may go without being `checked`.
        A run to a precision uses the balanced twin if it can; others do if they ask for the `twin`.
        """
        job = self._job(policies, settings, offsets, keep)
        attempts = self._attempts(job, policies, settings, trial=not checked)
        wanted = settings.control_variates and (twin or settings.precision)
        if wanted and (twins := self._twins_for(job, policies, offsets, settings.precision)):
            attempts = [*(attempt.with_twins(twins) for attempt in attempts), job]
        for attempt in attempts:
            sample = Sample(attempt, self._workers, label, first_replication)
            if answer := replicate(sample, settings, trial=not checked):
                break
        assert answer, "a plain run in float64 always stands"
        job, (found, notes) = sample.job, answer
        used = replace(
            settings, replications=sample.count, warmup=job.variants[0].warmup, periods=job.periods
        )
        kept = sample.kept() if keep else None
        target = per_stockpoint(self.network, "target")
        if self._trace is not None or not checked:  # the figures are taken as they are
            missed = below_target(found.value[..., : len(target), FILL_RATE], target)
        else:
            missed = missed_targets(sample, settings, found, target)
        outcomes = []
        for index, policy in enumerate(policies):
            warnings = [*job.network.notes, *notes]
            if checked:
                alone = replace(job, variants=(job.variants[index],))
                warnings += doubts(
                    self.network, policy, alone, sample.count, found[index], self._workers
                )
            outcomes.append(
                Outcome(
                    estimates=found[index],
                    difference=found[len(policies) + index - 1] if index else None,
                    missed=missed[index],
                    settings=used,
                    allocations=job.allocations,
                    kept=None if kept is None else kept[index],
                    warnings=tuple(warnings),
                    twin=bool(job.twins),
                    float32=job.float32,
                )
            )
        return outcomes

    def path(self, policy: Policy, seed: int, periods: int) -> dict[str, Floats]:
        """The first replication from t = 0 on, as named arrays of (period, location)."""
        limits.require_memory(
            _PATH_BYTES * periods * len(tree_of(self.network)), "this path", "ask for fewer periods"
        )
        job = Job(self._prepared, (self._variant(policy, 0, None),), seed, periods)
        return first_path(self.network, policy, job)

    def _job(
        self, policies: Sequence[Policy], settings: Settings, offsets: Floats | None, keep: bool
    ) -> Job:
        warmup = settings.warmup
        if warmup is None:
            warmup = default_warmup(self.network, *policies)
        periods = settings.periods or whole_cycles(self.network, options.PERIODS)
        variants = tuple(self._variant(policy, warmup, offsets) for policy in policies)
        return Job(self._prepared, variants, settings.seed, periods, keep)

    def _attempts(
        self, job: Job, policies: Sequence[Policy], settings: Settings, trial: bool
    ) -> list[Job]:
        """The job in float32 if that is worth trying, and then in float64."""
        has_intervals = self._trace is None and (settings.replications > 1 or settings.precision)
        if settings.float64 or not has_intervals:
            return [job]
        narrow = float32.attempt(job, self.network, self._samplers, policies, trial)
        return [narrow, job] if narrow else [job]

    def _twins_for(
        self, job: Job, policies: Sequence[Policy], offsets: Floats | None, precision: float | None
    ) -> list[Twin]:
        """None at all, unless every policy has one whose error is small enough."""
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

    def _variant(self, policy: Policy, warmup: int, offsets: Floats | None) -> Variant:
        network, prepared = self.network, self._prepared
        if offsets is None or not network.lost_sales:
            return Variant((prepare_policy(network, prepared, policy, offsets),), warmup)
        rungs = (raised(policy, network, row) for row in offsets)
        return Variant(tuple(prepare_policy(network, prepared, rung) for rung in rungs), warmup)
