"""`evaluate`: many policies on the same demand, replication by replication."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown, suggestion, warn
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.paths import Paths
from fastsim.engine.replications import Replications
from fastsim.engine.settings import RunKeywords, Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, check_network
from fastsim.model.policy import Policy
from fastsim.runs.columns import estimate_columns
from fastsim.runs.replay import on_paths
from fastsim.runs.start import holdings_at, starts_of
from fastsim.workers.choice import open_workers


class Measures(Mapping[str, Floats]):
    """An array for each measure, whose first axes are (policy, replication)."""

    def __init__(self, found: Replications, rows: int | slice, at_depots: bool = False) -> None:
        self._found, self._rows, measures = found, rows, found.job.measures
        self._every = [measure.name for measure in measures]
        self._names = [m.name for m in measures if m.name and (m.at_depots or not at_depots)]

    def __getitem__(self, name: str) -> Floats:
        if name not in self._names:
            raise KeyError(f"there is no measure {shown(name)}; {suggestion(name, self._names)}")
        return np.moveaxis(self._found.measure(self._every.index(name)), 1, 2)[..., self._rows]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        shape = self[self._names[0]].shape
        return f"<{', '.join(self._names)}: arrays of shape {shape}>"


class Evaluation(Measures):
    """The measures of the whole network, such as `["cost"]`, as arrays of (policy, replication).

    `stockpoints` and `depots` have the same with a third axis, on which the central depot comes
    first. `run` has the settings as they were used, the seed among them.
    """

    def __init__(self, network: Network, policies: list[Policy], found: Replications) -> None:
        super().__init__(found, -1)
        self.policies, count = policies, len(network)
        self.stockpoints = Measures(found, slice(count))
        self.depots = Measures(found, slice(count, -1), at_depots=True)
        used = ("replications", "periods", "warmup", "seed")
        self.run = {"version": VERSION, **{key: getattr(found.settings, key) for key in used}}

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each policy, with the whole network's measures and their 95% intervals."""
        return self._intervals[: len(self.policies)]

    @property
    def differences(self) -> "pd.DataFrame":
        """Likewise for each later policy minus the first, with paired intervals."""
        return self._intervals[len(self.policies) :].reset_index(drop=True)

    @cached_property
    def _intervals(self) -> "pd.DataFrame":
        found, numbers = self._found.estimates(), range(len(self.policies))
        columns = estimate_columns(found[:, 0, -1], slice(None))
        return pd.DataFrame({"policy": [*numbers, *numbers[1:]], **columns})


def evaluate(
    network: Network,
    policies: Iterable[Policy] | Policy,
    *,
    replications: int | None = None,
    periods: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    start: Any = None,
    demand: Any = None,
    measures: Sequence[str] = (),
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Evaluation:
    """Run the policies on the same demand, and give each replication's measures as they are.

    This is the quick inner call for an optimiser: the warm-up is not checked, and intervals are
    made only when they are looked at. The keywords are those of `simulate`. Calls see the same
    demand if they have the same `seed` and `warmup`, so give both. `demand` gives paths as in
    `replay`, and the warm-up is then 0 unless given.
    """
    run: RunKeywords = {"replications": replications, "periods": periods, "warmup": warmup}
    run |= {"seed": seed, "measures": measures}
    paths = None if demand is None else Paths(demand, check_network(network).names)
    settings = on_paths(paths, **run) if paths else Settings(**run)
    if isinstance(policies, Mapping):
        raise InputError("policies must be a list, since the results are arrays in its order")
    given = [policies] if isinstance(policies, Policy) else checks.sequence("policies", policies)
    held, read = holdings_at(network, start)
    matched, notes = [], dict.fromkeys(read)
    for place, policy in enumerate(given):
        with located(f"policy {place}"):
            policy, doubts = match_with_notes(policy, network)
        matched.append(policy)
        notes |= dict.fromkeys(doubts)
    with open_workers(threads, scheduler, progress) as workers:
        starts = starts_of(network, matched, held)
        found = Simulator(network, workers, paths).replications(matched, settings, starts=starts)
    warn(notes)
    return Evaluation(network, matched, found)
