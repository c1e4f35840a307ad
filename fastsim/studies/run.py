"""`study`: run the scenarios that a folder does not have yet."""

import threading
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from fastsim.base.disk import FilePath, as_path, saving_all
from fastsim.base.errors import InputError, warn
from fastsim.base.version import VERSION
from fastsim.files.rules_file import Functions, RulesSource, read_rules
from fastsim.model.network import tree_of
from fastsim.studies.design import Design, load_design
from fastsim.studies.folder import Folder
from fastsim.studies.own_methods import OwnMethods, check_methods
from fastsim.studies.saved import Study
from fastsim.studies.scenario import Record, Shared, run_together
from fastsim.studies.tidy import Tidy, tables_of
from fastsim.workers.choice import open_workers
from fastsim.workers.control import spread

_SAVE_SECONDS = 0.5


def study(
    file: FilePath,
    out: FilePath,
    *,
    methods: OwnMethods | None = None,
    rules: RulesSource = None,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Study:
    """Run the study that `file` describes into the folder `out`, or finish it there.

    A scenario that cannot be planned is recorded with its reason, and the others go on.

    A method of your own is a function from a Network to a Policy. Those in `methods` join the ones
    that the file names. Of `rules`, a Python file, the study takes the functions that it names.
    """
    folder = Folder(as_path(out))
    design = _design(as_path(file), folder, check_methods(methods or {}), read_rules(rules) or {})
    settings = design.settings
    with (
        open_workers(threads, scheduler, progress) as workers,
        folder.claimed(design, settings.seed) as manifest,
    ):
        finished = folder.finished()
        tables = [Tidy(name, manifest) for name in tables_of(manifest)]
        for table in tables:
            table.check_writable(folder.path)
        warn(_mixed_versions(folder, design.count - finished))
        seeded = replace(settings, seed=manifest["seed"])
        baseline = design.run.get("baseline")
        shared = Shared(design.base, design.overrides, seeded, design.methods, baseline)
        left = design.count // design.together - finished // design.together
        groups = spread(workers, run_together, shared, design.groups(finished), left, "scenarios")
        records = islice(chain.from_iterable(groups), finished % design.together, None)
        _save_as_they_come(records, folder, design.format_version)
        names = tree_of(design.base).names if design.base else set(_names_outside_ascii(folder))
        result = Study(folder.path)
        with saving_all(), ExitStack() as files:
            # The last to be opened is the first in place, which should be the main table.
            writers = [files.enter_context(t.writing(folder.path, names)) for t in tables[::-1]]
            result._survey(*writers)
    if failures := result.to_dict()["failures"]:
        warn([f"{len(failures):,} scenario(s) failed; the column 'reason' says why"])
    return result


def _design(file: Path, folder: Folder, methods: OwnMethods, functions: Functions) -> Design:
    """Load the design, without its table's newer columns if the folder is of an older format."""
    design = load_design(file, methods, functions)
    if design.format_version > (version := folder.format_version() or design.format_version):
        with suppress(InputError):
            return load_design(file, methods, functions, version)
    return design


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


def _save_as_they_come(records: Iterator[Record], folder: Folder, format_version: int) -> None:
    """Save records on a separate thread, so that none waits for a slow scenario after it."""
    unsaved: deque[Record] = deque()
    ended = threading.Event()

    def keep_saving() -> None:
        last = False
        while not last:
            last = ended.wait(_SAVE_SECONDS)
            if part := [unsaved.popleft() for _ in range(len(unsaved))]:
                folder.save(part, format_version)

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


def _names_outside_ascii(folder: Folder) -> Iterator[str]:
    for record in folder.records():
        row = record["scenario"]
        names = (*record["stockpoints"].get("name", ()), *record["depots"].get("name", ()))
        texts = (row["item"], row.get("reason", ""), row.get("warnings") or "", *names)
        yield from (text for text in texts if not text.isascii())
