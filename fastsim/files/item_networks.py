"""The networks of an assortment. Each is built when it is wanted, so a bad one fails alone."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fastsim.base.disk import as_path
from fastsim.base.errors import InputError, located
from fastsim.files.network_file import load_network
from fastsim.files.network_folder import network_files
from fastsim.files.network_rows import network_from_rows
from fastsim.files.network_table import network_rows, read_stockpoint_table
from fastsim.model.network import Network
from fastsim.tables.reader import Dialect, is_frame, source_name


def item_networks(
    source: Any, dialect: Dialect, overrides: Mapping[str, Any]
) -> tuple[dict[str, Callable[[], Network]], list[str]]:
    """From a table of items, a folder of network files, or a folder with that as networks/."""
    with located(source_name(source)):
        if not is_frame(source) and (path := as_path(source)).is_dir():
            files = _files(path / "networks" if (path / "networks").is_dir() else path)
            return {i: partial(load_network, file, **overrides) for i, file in files.items()}, []
        if not is_frame(source) and path.suffix.lower() == ".toml":
            raise InputError("for all items, give a folder of networks or a table of items")
        table = read_stockpoint_table(source, dialect, many_items=True)
        items: dict[str, list[dict[str, Any]]] = {}
        for row in network_rows(table, overrides):
            if "item" not in row:
                raise InputError(f"{row['place']}: every row needs both an item and a name")
            items.setdefault(row["item"], []).append(row)

    def build(rows: list[dict[str, Any]]) -> Network:
        with located(source_name(source)):
            return network_from_rows(rows, overrides, [])

    notes = [f"{source_name(source)}: {note}" for note in table.notes]
    return {item: partial(build, rows) for item, rows in items.items()}, notes


def _files(folder: Path) -> dict[str, Path]:
    if (folder / "manifest.json").exists():
        raise InputError(
            "this study has no folder of networks; give its table of items, and its policies.csv "
            "as --policy"
        )
    if files := network_files(folder):
        return files
    raise InputError("it holds no network files")
