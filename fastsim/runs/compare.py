"""`compare`: policies on common random numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Unpack

from fastsim.base import checks
from fastsim.base.errors import InputError, warn
from fastsim.base.keywords import spelt_out
from fastsim.base.lazy import pd
from fastsim.engine.estimates import Estimates
from fastsim.engine.settings import RUN_DEFAULTS, RunKeywords, Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import Network, tree_of
from fastsim.model.policy import Policy, format_version, rules_of
from fastsim.reports.document import Document, Summarised
from fastsim.reports.summaries import comparison_summary
from fastsim.runs.columns import estimate_columns, estimate_objects
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.workers.choice import open_workers


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """Policies run on the same demand. `results` has each one's Result, the baseline's first."""

    results: dict[str, Result]

    @property
    def _differences(self) -> dict[str, Estimates]:
        later = ((label, result._outcome.difference) for label, result in self.results.items())
        return {label: found[0] for label, found in later if found is not None}

    @property
    def baseline(self) -> str:
        return next(iter(self.results))

    @property
    def warnings(self) -> tuple[str, ...]:
        results = self.results.values()
        return tuple(
            dict.fromkeys(
                note if all(note in other.warnings for other in results) else f"{label}: {note}"
                for label, result in self.results.items()
                for note in result.warnings
            )
        )

    @cached_property
    def table(self) -> "pd.DataFrame":
        """Each later policy minus the baseline, with paired intervals, for each stockpoint."""
        names = self.results[self.baseline].network.names
        return self._frame(slice(len(names)), name=names)

    @cached_property
    def system(self) -> "pd.DataFrame":
        """Each later policy minus the baseline, with paired intervals, for the whole network."""
        return self._frame(slice(-1, None))

    def _frame(self, rows: slice, **names: list[str]) -> "pd.DataFrame":
        parts = [
            pd.DataFrame({"policy": label, **names, **estimate_columns(found, rows)})
            for label, found in self._differences.items()
        ]
        return pd.concat(parts, ignore_index=True)

    def _summary(self) -> Document:
        return comparison_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        first = self.results[self.baseline]
        tree = tree_of(first.network)
        differences = [
            {
                "label": label,
                "baseline": self.baseline,
                "stockpoints": [
                    {"name": name, **estimate_objects(found, k)}
                    for k, name in enumerate(first.network.names)
                ],
                "depots": [
                    {"name": tree.names[j], **estimate_objects(found, j, at_a_depot=True)}
                    for j in tree.depots.tolist()
                ],
                "system": estimate_objects(found, -1),
            }
            for label, found in self._differences.items()
        ]
        policies = (result.policy for result in self.results.values())
        return {
            "format_version": format_version(*policies, network=first.network),
            "results": [{"label": label, **r.to_dict()} for label, r in self.results.items()],
            "differences": differences,
            "run": first.run,
            "warnings": list(self.warnings),
        }

    def report(self, path: str | PathLike[str], *, threads: int | None = None) -> None:
        """Write a self-contained HTML page with the tables and plots. Needs matplotlib."""
        from fastsim.reports.pages import write_comparison_page

        exhibits = {label: result._exhibit(threads) for label, result in self.results.items()}
        write_comparison_page(path, self.to_dict(), exhibits)


@spelt_out(RUN_DEFAULTS)
def compare(
    network: Network,
    policies: Iterable[Policy | str] | Mapping[str, Policy | str],
    *,
    start: Any = None,
    cap_orders: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **keywords: Unpack[RunKeywords],
) -> Comparison:
    """Simulate policies, or methods, on the same demand, and compare each with the first.

    A mapping gives them labels. The keywords are those of `simulate`; `precision` applies to the
    differences, and a percentage is of the first one's figure.
    """
    settings = Settings(**keywords)
    if isinstance(policies, Mapping):
        choices = {str(label): choice for label, choice in policies.items()}
    else:
        choices = labelled((_label(p), p) for p in checks.sequence("policies", policies))
    if len(choices) < 2:
        raise InputError("a comparison needs at least two policies or methods")
    with open_workers(threads, scheduler, progress) as workers:
        simulator = Simulator(network, workers)
        results = plan_and_run(
            simulator, [*choices.values()], settings, cap_orders=cap_orders, start=start
        )
    comparison = Comparison(dict(zip(choices, results, strict=True)))
    warn(comparison.warnings)
    return comparison


def _label(choice: Policy | str) -> str:
    if not isinstance(choice, Policy):
        return choice if isinstance(choice, str) else "policy"
    return choice.method or " and ".join(r.name for r in rules_of(choice).values()) or "policy"


def labelled(choices: Iterable[tuple[str, Policy | str]]) -> dict[str, Policy | str]:
    """The choices by their labels, of which one that comes again is numbered."""
    result: dict[str, Policy | str] = {}
    for label, choice in choices:
        unique, number = label, 1
        while unique in result:
            number += 1
            unique = f"{label} ({number})"
        result[unique] = choice
    return result
