"""The networks of an assortment. Each is built when it is wanted, so a bad one fails alone."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fastsim.base.disk import as_path, read_bytes
from fastsim.base.errors import InputError, located
from fastsim.files.depot_rows import Row
from fastsim.files.documents import document_text, parse_toml
from fastsim.files.network_file import load_network
from fastsim.files.network_folder import network_files
from fastsim.files.network_rows import network_from_rows
from fastsim.files.network_table import item_rows, read_stockpoint_table
from fastsim.model.keys import NETWORK_OVERRIDES, NEWEST_FORMAT
from fastsim.model.network import Network
from fastsim.tables.reader import Dialect, is_frame, source_name

Builders = dict[str, Callable[[], Network]]


def is_study(folder: Path) -> bool:
    return (folder / "manifest.json").is_file()


def item_networks(
    source: Any, dialect: Dialect, overrides: Mapping[str, Any], version: int = NEWEST_FORMAT
) -> tuple[Builders, list[str]]:
    """Builders and notes, from a table of items or the folder of networks, a fit or a study."""
    if not is_frame(source) and is_study(as_path(source)):
        return _of_study(as_path(source), overrides)
    with located(source_name(source)):
        if not is_frame(source) and (path := as_path(source)).is_dir():
            files = network_files(path / "networks" if (path / "networks").is_dir() else path)
            if not files:
                raise InputError("it holds no network files")
            return {i: partial(load_network, file, **overrides) for i, file in files.items()}, []
        if not is_frame(source) and path.suffix.lower() == ".toml":
            raise InputError("for all items, give a folder of networks or a table of items")
        table = read_stockpoint_table(source, dialect, many_items=True)
        items = item_rows(table, overrides, version)

    def build(rows: list[Row]) -> Network:
        with located(source_name(source)):
            return network_from_rows(rows, overrides, [])

    notes = [f"{source_name(source)}: {note}" for note in table.notes]
    return {item: partial(build, rows) for item, rows in items.items()}, notes


def _of_study(folder: Path, overrides: Mapping[str, Any]) -> tuple[Builders, list[str]]:
    """The networks in a study's copies of its inputs, with the settings that it planned for."""
    with located(path := folder / "study.toml"):
        top = parse_toml(document_text(read_bytes(path), path))
    if not isinstance(copy := top.get("networks", top.get("items")), str):
        raise InputError(
            f"{folder}: this study is of one network, and not of items; give that network, and a "
            "policy from plan --out"
        )
    settings = {key: top[key] for key in NETWORK_OVERRIDES if key in top}
    dialect = Dialect(top.get("sheet"), top.get("encoding"), top.get("decimal"))
    version = max(top.get("format_version", 1), 2)  # its plans knew no later columns
    return item_networks(folder / copy, dialect, {**settings, **overrides}, version)
