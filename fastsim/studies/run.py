"""`study`: run the scenarios that a folder does not have yet."""

import threading
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from fastsim.base.disk import FilePath, as_path, saving_all
from fastsim.base.errors import warn
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.studies.design import Design, load_design
from fastsim.studies.folder import Folder
from fastsim.studies.saved import Study
from fastsim.studies.scenario import Record, Shared, run_scenario, scenario_task
from fastsim.studies.tidy import Tidy
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Workers

_SAVE_SECONDS = 0.5


def study(
    file: FilePath,
    out: FilePath,
    *,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Study:
    """Run the study that `file` describes into the folder `out`, or finish it there.

    A scenario that cannot be planned is recorded with its reason, and the others go on.
    """
    design, folder = load_design(as_path(file)), Folder(as_path(out))
    settings = Settings(**design.run)
    with (
        open_workers(threads, scheduler, progress) as workers,
        folder.claimed(design, settings.seed) as manifest,
    ):
        finished = folder.finished()
        tables = [Tidy(name, manifest["factors"]) for name in ("results", "scenarios")]
        for table in tables:
            table.check_writable(folder.path)
        warn(_mixed_versions(folder, design.count - finished))
        shared = Shared(design.base, design.overrides, replace(settings, seed=manifest["seed"]))
        _save_as_they_come(_records(design, shared, finished, workers), folder)
        names = design.base.names if design.base else _item_names(design)
        with saving_all():
            for table in tables:
                table.write(folder.records(), folder.path, names)
    result = Study(folder.path)
    if failures := result.to_dict()["failures"]:
        warn([f"{len(failures):,} scenario(s) failed; the column 'reason' says why"])
    return result


def _mixed_versions(folder: Folder, left: int) -> list[str]:
    counts = Counter(record["scenario"]["version"] for record in folder.records())
    counts += Counter({VERSION: left})
    if len(counts) < 2:
        return []
    shares = " and ".join(f"{count:,} by {version}" for version, count in counts.items())
    return [
        f"this study mixes versions of fastsim, whose results may differ: of its scenarios, "
        f"{shares}; the column 'version' of scenarios.csv tells which, and a new folder avoids it"
    ]


def _records(design: Design, shared: Shared, first: int, workers: Workers) -> Iterator[Record]:
    left, scenarios = design.count - first, design.scenarios(first)
    if left < workers.slots:  # too few to keep the workers busy, so spread each one's batches
        return (run_scenario(shared, scenario, workers) for scenario in scenarios)
    return workers.map(scenario_task, shared, scenarios, left, "scenarios")


def _save_as_they_come(records: Iterator[Record], folder: Folder) -> None:
    """A thread of its own saves them, so none waits for a slow scenario that follows it."""
    unsaved: deque[Record] = deque()
    ended = threading.Event()

    def keep_saving() -> None:
        last = False
        while not last:
            last = ended.wait(_SAVE_SECONDS)
            if part := [unsaved.popleft() for _ in range(len(unsaved))]:
                folder.save(part)

    with ThreadPoolExecutor(1) as thread:
        saving = thread.submit(keep_saving)
        try:
            for record in records:
                unsaved.append(record)
                if saving.done():  # it failed
                    break
        finally:
            ended.set()
        saving.result()


def _item_names(design: Design) -> list[str]:
    return [*design.items, *(row.get("name", "") for rows in design.items.values() for row in rows)]
