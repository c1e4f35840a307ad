"""`evaluate`: many policies on the same demand, replication by replication."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown, suggestion, warn
from fastsim.base.version import VERSION
from fastsim.engine.measures import MEASURES, NAMES
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Replications, Simulator
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.runs.start import holdings_at, starts_of
from fastsim.workers.choice import open_workers


class Measures(Mapping[str, Floats]):
    """An array for each measure, whose first axes are (policy, replication)."""

    def __init__(self, found: Replications, rows: int | slice, names: tuple[str, ...]) -> None:
        self._found, self._rows, self._names = found, rows, names

    def __getitem__(self, name: str) -> Floats:
        if name not in self._names:
            raise KeyError(f"there is no measure {shown(name)}; {suggestion(name, self._names)}")
        return np.moveaxis(self._found.measure(NAMES.index(name)), 1, 2)[..., self._rows]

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
        super().__init__(found, -1, NAMES)
        self.policies, count = policies, len(network)
        self.stockpoints = Measures(found, slice(count), NAMES)
        self.depots = Measures(
            found, slice(count, -1), tuple(m.name for m in MEASURES if m.at_depots)
        )
        used = ("replications", "periods", "warmup", "seed")
        self.run = {"version": VERSION, **{key: getattr(found.settings, key) for key in used}}


def evaluate(
    network: Network,
    policies: Iterable[Policy] | Policy,
    *,
    replications: int | None = None,
    periods: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    start: Any = None,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Evaluation:
    """Run the policies on the same demand, and give each replication's measures as they are.

    This is the quick inner call for an optimiser: there are no intervals, and the warm-up is not
    checked. The keywords are those of `simulate`. Calls see the same demand if they have the same
    `seed` and `warmup`, so give both.
    """
    settings = Settings(replications=replications, periods=periods, warmup=warmup, seed=seed)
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
        found = Simulator(network, workers).replications(matched, settings, starts=starts)
    warn(notes)
    return Evaluation(network, matched, found)
