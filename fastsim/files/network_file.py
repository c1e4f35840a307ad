"""`load_network` and `save_network`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastsim.base.disk import FilePath, as_path, check_suffix, read_bytes, write_text
from fastsim.base.errors import InputError, located, warn
from fastsim.base.keywords import spelt_out, with_defaults
from fastsim.files.documents import document_text
from fastsim.files.network_table import network_from_table, read_stockpoint_table
from fastsim.files.network_toml import network_text, parse_network
from fastsim.model.keys import NETWORK_OVERRIDES, NEWEST_FORMAT
from fastsim.model.network import Network, check_network
from fastsim.tables.reader import TABLE_SUFFIXES, Dialect, is_frame, source_name
from fastsim.tables.where import Conditions, Where, read_conditions

_TOML_START = re.compile(rb"^\s*(\[\[stockpoint\]\]|depot_lead_time\s*=)", re.MULTILINE)
_NO_OVERRIDES = dict.fromkeys(NETWORK_OVERRIDES)


@spelt_out(_NO_OVERRIDES)
def load_network(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    where: Where = None,
    **keywords: Any,
) -> Network:
    """Read a TOML file, or a table of locations: CSV, a workbook, Parquet or a DataFrame.

    The keywords of `Network` supply or replace those of the file. `distribution` is for the
    stockpoints that name none. `sheet`, `encoding` and `decimal` settle how a table is read,
    and `where`, such as "Item=Tea", takes only some of its rows.
    """
    given = with_defaults(keywords, _NO_OVERRIDES)
    overrides = {key: value for key, value in given.items() if value is not None}
    dialect = Dialect(sheet, encoding, decimal)
    network, notes = read_network(source, overrides, dialect, where=read_conditions(where))
    warn(notes)
    return network


def read_network(
    source: Any,
    overrides: Mapping[str, Any],
    dialect: Dialect,
    version: int = NEWEST_FORMAT,
    where: Conditions = (),
) -> tuple[Network, list[str]]:
    """The network and the notes on reading it. A table has only the columns of that `version`."""
    with located(source_name(source)):
        content = None if is_frame(source) else read_bytes(as_path(source))
        if content is not None and _is_toml(as_path(source), content):
            if where:
                raise InputError("only a table has rows to choose among, and this is TOML")
            return parse_network(document_text(content, source), overrides), []
        table = read_stockpoint_table(source if content is None else content, dialect, where=where)
        network = network_from_table(table, overrides, version)
    return network, [f"{source_name(source)}: {note}" for note in table.notes]


def _is_toml(path: Path, content: bytes) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".json":
        raise InputError("a network is a TOML file or a table; JSON is for policies")
    return suffix == ".toml" or (suffix not in TABLE_SUFFIXES and bool(_TOML_START.search(content)))


def save_network(network: Network, path: FilePath) -> None:
    """Write the network as TOML."""
    check_network(network)
    check_suffix(path, ".toml")
    write_text(path, network_text(network))
