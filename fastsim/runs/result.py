"""What `simulate` and `replay` return."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base import checks, limits, options
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, warn
from fastsim.base.lazy import pd
from fastsim.engine.estimates import Estimates
from fastsim.engine.measures import COST, FILL_RATE, NAMES, ON_HAND
from fastsim.engine.paths import Paths
from fastsim.engine.replications import own_figures
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Outcome, Simulator
from fastsim.engine.tally import DEMAND
from fastsim.model.network import Network, per_stockpoint, tree_of
from fastsim.model.policy import Policy
from fastsim.model.schedule import may_keep_stock
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.prediction import predicted
from fastsim.planning.lower_bound import bound_for
from fastsim.reports.document import Document, Summarised
from fastsim.reports.summaries import result_summary
from fastsim.runs.columns import depot_measures, estimate_columns, estimate_objects, plan_object
from fastsim.runs.tradeoff import trace_curves
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Control, Inline

if TYPE_CHECKING:
    from fastsim.reports.pages import Exhibit

_CURVE_UNITS = 50_000_000  # stockpoint-periods spent on a report's trade-off curves
_NO_STOCK = 1e-9  # of all stock
_CURVE_POINTS = 16
_LONGEST_RECORD = 2_000_000  # stockpoint-periods of warm-up before a sample path


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """Simulated service. `table` has the figures, and printing it gives a summary."""

    network: Network
    policy: Policy
    warnings: tuple[str, ...]
    _outcome: Outcome
    _paths: Paths | None = None

    @property
    def _estimates(self) -> Estimates:
        return self._outcome.estimates[0]

    @cached_property
    def _predicted(self) -> tuple[Floats, Floats]:
        return predicted(AnalyticModel(self.network), self.policy)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each stockpoint: target, predictions, and each measure with its interval."""
        return pd.DataFrame(self._columns())

    @cached_property
    def depots(self) -> "pd.DataFrame":
        """A row for each depot, the central one first: its policy, stock, imbalance and cost."""
        return pd.DataFrame(self._depot_columns())

    @property
    def system(self) -> dict[str, float]:
        """The measures of the whole network, named as in `table`."""
        return {k: v[0] for k, v in estimate_columns(self._estimates, slice(-1, None)).items()}

    @property
    def run(self) -> dict[str, Any]:
        """The settings as they were used, the seed among them."""
        return self._outcome.provenance()

    @cached_property
    def replications(self) -> "pd.DataFrame":
        """A row for each replication and location, with the depots as in `path`."""
        if self._outcome.kept is None:
            raise InputError(
                "the replications were not kept; simulate with keep_replications=True, or use "
                "evaluate"
            )
        names, count, found = self._locations, self.run["replications"], self._estimates
        totals, divisors = self._outcome.kept[0, : len(names)], self._outcome.divisors[: len(names)]
        at_stockpoint = (np.arange(len(names)) < len(self.network))[:, None]
        demand = np.where(at_stockpoint, totals[:, DEMAND], np.nan)
        columns = {
            "replication": np.repeat(np.arange(count), len(names)),
            "name": names * count,
            "demand": demand.T.ravel(),
            "served": (demand - totals[:, FILL_RATE]).T.ravel(),
        }
        for place, name in enumerate(found.names):
            own = own_figures(totals, found.measures, divisors, place)
            columns[name] = np.where(
                at_stockpoint | found.measures[place].at_depots, own, np.nan
            ).T.ravel()
        return pd.DataFrame(columns)

    def path(self, periods: int | None = None) -> "pd.DataFrame":
        """The first replication from t = 0 on, with a row for each period and stockpoint.

        The depots have rows too, unless there is just one that passes everything on.
        """
        length, names = self._length, self._locations
        if periods is not None:
            if (periods := checks.whole("periods", periods, 1, limits.PERIODS)) > length:
                warn([f"the path ends with the run, after {length:,} periods and not {periods:,}"])
            length = min(periods, length)
        simulator = Simulator(self.network, Inline(Control()), self._paths)
        arrays = simulator.path(self.policy, self.run["seed"], length, self._outcome.start)
        return pd.DataFrame(
            {
                "period": np.repeat(np.arange(length), len(names)),
                "name": names * length,
                **{name: array[:, : len(names)].ravel() for name, array in arrays.items()},
            }
        )

    @property
    def _length(self) -> int:
        return self.run["warmup"] + self.run["periods"]

    @property
    def _locations(self) -> list[str]:
        network = self.network
        off_schedule = (
            self._outcome.start is not None and self._estimates.value[len(network), ON_HAND]
        )
        keeps_stock = self.policy.ship_rule or may_keep_stock(network).any() or off_schedule
        plain = not (network.depots or keeps_stock or network.order_cost)
        return network.names if plain else tree_of(network).names

    def _summary(self) -> Document:
        return result_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. What is undefined is None."""
        plan = plan_object(self.network, self.policy, self._predicted)
        columns = self._columns()
        for k, point in enumerate(plan["stockpoints"]):
            point |= estimate_objects(self._estimates, k)
            point |= {flag: columns[flag][k] for flag in ("missed", "few_shortages")}
        for j, depot in enumerate(plan["depots"], len(self.network)):
            depot |= estimate_objects(self._estimates, j, at_a_depot=True)
        return plan | {
            "system": estimate_objects(self._estimates, -1),
            "run": self.run,
            "warnings": list(self.warnings),
        }

    def report(self, path: str | PathLike[str], *, threads: int | None = None) -> None:
        """Write a self-contained HTML page with the table and plots. Needs matplotlib."""
        from fastsim.reports.pages import write_result_page

        write_result_page(path, self._exhibit(threads))

    def _exhibit(self, threads: int | None) -> "Exhibit":
        """All that a report shows of this result, for which two small runs are made."""
        from fastsim.reports.pages import Exhibit

        settings = Settings(
            replications=min(max(_CURVE_UNITS // (options.PERIODS * len(self.network)), 32), 256),
            seed=self.run["seed"],
            confidence=self.run["confidence"],
        )
        with open_workers(threads) as workers:
            simulator = Simulator(self.network, workers)
            curves, _ = trace_curves(simulator, self.policy, settings, _CURVE_POINTS)
        path = self._settled_path(options.PATH_PERIODS)
        bound = None if self._paths or self._outcome.start else self._bound(bound_for(self.network))
        return Exhibit(self.network, self.to_dict(), self.table, curves, path, bound)

    def _bound(self, of_the_network: float | None) -> float | None:
        """That lower bound, unless an own rule keeps stock where the network has none."""
        if not self.policy.ship_rule:
            return of_the_network
        stock = self._estimates.value[:-1, ON_HAND] * ~may_keep_stock(self.network)
        keeps_more = stock[len(self.network) :].sum() > _NO_STOCK * self.system["on_hand"]
        return None if keeps_more else of_the_network

    def _settled_path(self, periods: int) -> "pd.DataFrame":
        """The path from the end of the warm-up on, or from t = 0 if that is too long to record."""
        start = self.run["warmup"]
        if start * len(self.network) > _LONGEST_RECORD:
            start = 0
        path = self.path(min(start + periods, self._length))
        return path[path["period"] >= start]

    def _depot_columns(self) -> dict[str, list[Any]]:
        rows = plan_object(self.network, self.policy)["depots"]
        measured = estimate_columns(
            self._estimates, slice(len(self.network), -1), depot_measures(self._estimates.measures)
        )
        return {key: [row[key] for row in rows] for key in rows[0]} | measured

    def _columns(self) -> dict[str, list[Any]]:
        target, found = per_stockpoint(self.network, "target"), self._estimates
        stockpoints = slice(len(target))
        one_path = self.run["replications"] == 1
        return {
            "name": self.network.names,
            "target": target.tolist(),
            "predicted_fill_rate": self._predicted[0].tolist(),
            "predicted_imbalance": self._predicted[1].tolist(),
            **estimate_columns(found, stockpoints, NAMES[:COST]),
            "missed": self._outcome.missed[0].tolist(),
            "few_shortages": (found.rare[stockpoints, FILL_RATE] & (not one_path)).tolist(),
            # These come last, so that older columns keep their places.
            **estimate_columns(found, stockpoints, found.names[COST:]),
        }
