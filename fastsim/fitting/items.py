"""`fit_items`: a network for every item of a history, and a study that plans them all."""

import codecs
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fastsim.base.disk import FilePath, as_path, check_writable, read_bytes, write_text, writing_to
from fastsim.base.errors import InputError, listed, located, warn
from fastsim.base.lazy import pd
from fastsim.base.lock import holding
from fastsim.files.csv_file import write_csv
from fastsim.files.fitted_file import save_fitted_text, set_aside
from fastsim.files.item_networks import is_study
from fastsim.files.network_folder import UNFINISHED, item_file, network_files
from fastsim.files.network_toml import network_text
from fastsim.fitting.assortment import Failure, for_each_item, overall_warnings
from fastsim.fitting.network import Fit, Recipe, fit_grid
from fastsim.fitting.request import Request
from fastsim.histories.grid import Grid
from fastsim.reports.document import Document, Json, Summarised
from fastsim.reports.fit_summary import fitted_items_summary
from fastsim.tables.reader import is_frame, source_name
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Workers

FORMAT_VERSION = 1

_COLUMNS = [
    "item",
    "file",
    "stockpoints",
    "total_mean",
    "block_length",
    "moves",
    "status",
    "reason",
]
_STUDY = """format_version = 2
networks = "networks"

[run]
method = "adaptive"
replications = 128
seed = 1
"""


@dataclass(frozen=True, eq=False, repr=False)
class FittedItems(Summarised):
    """What `fit_items` wrote into `folder`."""

    folder: Path
    warnings: tuple[str, ...]
    _items: list[Json]
    _reading: Json | None

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each item, as in items.csv."""
        return pd.DataFrame(map(_cells, self._items), columns=[*_COLUMNS, "warnings"])

    def _summary(self) -> Document:
        return fitted_items_summary(self.to_dict())

    def to_dict(self) -> Json:
        return {
            "format_version": FORMAT_VERSION,
            "folder": str(self.folder),
            "study": str(self.folder / "study.toml"),
            "reading": deepcopy(self._reading),
            "items": deepcopy(self._items),
            "warnings": list(self.warnings),
        }


def fit_items(
    history: Any,
    out: FilePath,
    *,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **keywords: Any,
) -> FittedItems:
    """Fit every item of a history, with the keywords of `fit`, into the folder `out`.

    It gets a file in networks/ for each item, the list items.csv, and a study.toml that plans them
    all. An item that cannot be fitted is listed with its reason, and the others go on. Nothing
    is replaced until all are fitted.
    """
    request, folder = Request(keywords), as_path(out)
    items, reading, texts = [], None, {}
    with open_workers(threads, scheduler, progress) as workers:
        with located(source_name(history)):
            fits = for_each_item(
                history, request, _fit, request.recipe.learning_from, workers, "fitting"
            )
        _refuse_if_foreign(folder)
        with holding(folder):
            inputs = (history, keywords.get("stockpoints"))
            check_writable(folder / "items.csv", *(path for path in inputs if not is_frame(path)))
            for item, fitted in fits:
                if isinstance(fitted, Failure):
                    items.append(_row(item, status="failed", reason=fitted.reason))
                    continue
                texts[item] = network_text(fitted.network)
                items.append(_row(item, status="ok", **_described(fitted)))
                reading = reading or fitted._reading | {"item": None}
            notes = _save(folder, items, texts)
    done = [row["warnings"] for row in items if row["status"] == "ok"]
    notes += overall_warnings(done, len(items) - len(done), "items.csv")
    warn(notes)
    return FittedItems(folder, tuple(notes), items, reading)


def _fit(recipe: Recipe, grid: Grid, _: Workers) -> Fit:
    return fit_grid(grid, recipe)


def _refuse_if_foreign(folder: Path) -> None:
    """An items.csv that is not ours, or an edited study, is never replaced."""
    listing, study = folder / "items.csv", folder / "study.toml"
    if is_study(folder):
        raise InputError(f"{folder}: it holds a study's results; choose a new folder")
    if (listing.exists() and not _is_ours(listing)) or (
        study.exists() and not (folder / "networks").is_dir()
    ):
        raise InputError(f"{folder}: it holds another items.csv or study.toml; choose a new folder")


def _save(folder: Path, items: list[Json], texts: dict[str, str]) -> list[str]:
    """Replace the folder's files, note each item's in its row, and return the warnings."""
    networks, notes = folder / "networks", []
    with writing_to(folder):
        networks.mkdir(exist_ok=True)
    with located(networks):
        older = network_files(networks, unfinished_too=True)
    taken = {path.stem.casefold() for path in older.values()}
    write_text(networks / UNFINISHED, "")
    for row in (row for row in items if row["item"] in texts):
        own = older.pop(row["item"], None)
        name, top = item_file(row["item"], taken, own)
        row["file"] = f"networks/{name}"
        notes += save_fitted_text(top + texts[row["item"]], networks / name)
    if retired := [item for item, path in older.items() if set_aside(path)]:
        notes.append(f"items of an earlier fit were set aside as .old files: {listed(retired)}")
    if stale := [item for item, path in older.items() if path.exists()]:
        notes.append(f"networks/ also holds older files, which a study will plan: {listed(stale)}")
    names = [row["item"] + "".join(row["warnings"]) + (row["reason"] or "") for row in items]
    write_csv(folder / "items.csv", [*_COLUMNS, "warnings"], map(_cells, items), names)
    if not (folder / "study.toml").exists():
        write_text(folder / "study.toml", _STUDY)
    with writing_to(folder):
        (networks / UNFINISHED).unlink()
    return notes


def _is_ours(listing: Path) -> bool:
    with located(listing):
        header = read_bytes(listing).removeprefix(codecs.BOM_UTF8).splitlines()[0]
    return header == ",".join([*_COLUMNS, "warnings", "format_version"]).encode()


def _described(fitted: Fit) -> Json:
    return {
        "stockpoints": len(fitted.network),
        "total_mean": sum(point.mean for point in fitted.network.stockpoints),
        "block_length": fitted.network.block_length,
        "moves": fitted._history["moves"],
        "warnings": list(fitted.warnings),
    }


def _row(item: str, **known: Any) -> Json:
    return dict.fromkeys(_COLUMNS) | {"item": item, "warnings": []} | known


def _cells(row: Json) -> list[Any]:
    return [*(row[column] for column in _COLUMNS), " | ".join(row["warnings"])]
