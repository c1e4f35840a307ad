"""A study's results, read from its folder."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any

from fastsim.base.disk import FilePath, as_path
from fastsim.base.errors import InputError
from fastsim.base.lazy import pd
from fastsim.reports.document import Document, Summarised
from fastsim.reports.summaries import study_summary
from fastsim.studies.folder import Folder
from fastsim.studies.scenario import Record
from fastsim.studies.tidy import Tidy


class Study(Summarised):
    """The results of a study's finished scenarios, read from its folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._store = Folder(folder.absolute())
        self._manifest = self._store.manifest()
        self._overview: dict[str, Any] = {}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each scenario and stockpoint. A scenario that failed has one row."""
        return Tidy("results", self._manifest).frame(self._store.records())

    @cached_property
    def scenarios(self) -> "pd.DataFrame":
        """A row for each scenario, with the measures of its whole network."""
        return Tidy("scenarios", self._manifest).frame(self._store.records())

    @cached_property
    def depots(self) -> "pd.DataFrame":
        """A row for each scenario and depot, with its level, its stock and its cost."""
        return Tidy("depots", self._manifest).frame(self._store.records())

    @cached_property
    def policies(self) -> "pd.DataFrame":
        """The parameters of each scenario's policy, also at the depots, and their results."""
        return Tidy("policies", self._manifest).frame(self._store.records())

    @cached_property
    def differences(self) -> "pd.DataFrame":
        """A row for each network and method, with its measures minus the baseline's."""
        if "baseline" not in self._manifest:
            raise InputError(
                'this study has no differences; they need baseline = "..." under [run]'
            )
        return Tidy("differences", self._manifest).frame(self._store.records())

    def _summary(self) -> Document:
        return study_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """An overview, with the scenarios that failed and why."""
        if not self._overview:
            self._survey()
        return deepcopy(self._overview)

    def _survey(self, *writers: Callable[[Record], None]) -> None:
        """Make the overview. The `writers` get each record too, so the folder is read only once."""
        finished = missing = warned = 0
        failures, versions = [], []
        for record in self._store.records():
            for write in writers:
                write(record)
            row = record["scenario"]
            finished += 1
            if row["version"] not in versions:
                versions.append(row["version"])
            missing += bool(row.get("targets_missed"))
            warned += bool(row.get("warnings"))
            if row["status"] == "failed":
                failures.append(row)
        self._overview = {
            "format_version": self._manifest["format_version"],
            "folder": str(self.folder),
            **{key: self._manifest[key] for key in ("version", "seed", "factors", "scenarios")},
            **{k: self._manifest[k] for k in ("baseline", "confidence") if k in self._manifest},
            "versions": versions,  # that ran the scenarios; "version" made the folder
            "finished": finished,
            "missing_targets": missing,
            "with_warnings": warned,
            "failures": failures,
        }

    def report(self, path: FilePath) -> None:
        """Write a self-contained HTML page with plots against each factor. Needs matplotlib."""
        from fastsim.reports.study_page import write_study_page

        differences = self.differences if "baseline" in self._manifest else None
        write_study_page(path, self.to_dict(), self.scenarios, differences)


def load_study(folder: FilePath) -> Study:
    """Open a study's folder, finished or not."""
    return Study(as_path(folder))
