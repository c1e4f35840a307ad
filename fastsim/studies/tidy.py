"""A study's tables. They are streamed, so their size costs no memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from fastsim.base.disk import check_writable, writing, writing_to
from fastsim.engine.measures import MEASURES, NAMES, measures_with
from fastsim.files.csv_file import FORMAT_VERSION, writing_csv
from fastsim.model.keys import DEFAULTS, GOODS, KEYS, STOCKPOINT_COLUMNS, format_of
from fastsim.runs.columns import depot_measures
from fastsim.studies.scenario import ENDS, Record

_GROUP_ROWS = 4096


def _estimates(*measures: str) -> list[str]:
    return [measure + end for measure in measures for end in ENDS]


_NETWORK = ["method", "stockpoints", "depot_lead_time", "review_period"]
_GOODS = ["shipping_period", *GOODS]
_POLICY = ["order_up_to", "level", "fraction", *DEFAULTS["policy"]]
_STATUS = ["status", "reason"]
_DEPOT = [
    *("name", "supplier", "holds_stock", "level", "fraction", "reserve"),
    *_estimates(*depot_measures(MEASURES)),
]
_COLUMNS = {
    "results": [
        *_NETWORK,
        *("name", "distribution", "mean", "sd", "cv", "lead_time", "target"),
        *(*_POLICY, "predicted_fill_rate", "predicted_imbalance", *_estimates(*NAMES)),
        *("missed", "few_shortages", *STOCKPOINT_COLUMNS, *_STATUS),
    ],
    "scenarios": [
        *(*_NETWORK, *_GOODS, "depot_holds_stock", "depot_holding_cost"),
        *("order_up_to", *DEFAULTS["policy"], *_estimates(*NAMES), "depot_on_hand"),
        *("worst_shortfall", "targets_missed", "replications", "periods", "warmup"),
        *(*_STATUS, "warnings", "version", "arithmetic", "lower_bound"),
        *_estimates("gap_percent"),
    ],
    "depots": [*_NETWORK, *_DEPOT, *_STATUS],
    "policies": [
        *("method", "name", "target", "mean", "lead_time", "depot_lead_time", "review_period"),
        *(*_POLICY, "supplier", "holds_stock", "reserve", *_GOODS),
        *("fill_rate", "on_hand", "cost", *_STATUS),
    ],
    "differences": ["method", *_estimates(*NAMES, "cost_percent")],
}

_TEXT = ("item", "method", "distribution", "name", *_STATUS, "warnings", "version", "arithmetic")
_COUNTS = ("scenario", *_NETWORK, "targets_missed", "replications", "periods", "warmup")
_TYPES = {
    **dict.fromkeys(_COUNTS, int),
    **dict.fromkeys(_TEXT, str),
    **dict.fromkeys(("missed", "few_shortages", "cap_orders"), bool),
    **{name: key.kind for name, key in KEYS.items()},
}


def tables_of(manifest: Mapping[str, Any]) -> list[str]:
    return [name for name in _COLUMNS if name != "differences" or "baseline" in manifest]


class Tidy:
    """One table of a study. Most have a row for each scenario and location."""

    def __init__(self, name: str, manifest: Mapping[str, Any]) -> None:
        self._name = name
        newest = max(manifest["format_version"], 2)
        columns = [column for column in _COLUMNS[name] if format_of([column]) <= newest]
        further = measures_with(manifest.get("measures", ()))[len(MEASURES) :] * (
            name != "policies"
        )
        further_columns = _estimates(
            *(m.name for m in further if m.name and (m.at_depots or name != "depots"))
        )
        self._of_depots, columns = _DEPOT + further_columns, columns + further_columns
        self._columns = list(dict.fromkeys(["scenario", *manifest["factors"], *columns]))
        types = dict(_TYPES)
        if manifest["format_version"] > 1:  # it may be the mean of a random one
            del types["depot_lead_time"]
        self._schema = pa.schema(
            [(column, pa.from_numpy_dtype(types.get(column, float))) for column in self._columns],
            metadata={"format_version": str(FORMAT_VERSION)},
        )

    def frame(self, records: Iterable[Record]) -> Any:
        return pa.Table.from_batches(
            map(self._batch, self._groups(records)), self._schema
        ).to_pandas()

    def check_writable(self, folder: Path) -> None:
        for suffix in ("parquet", "csv"):
            check_writable(folder / f"{self._name}.{suffix}")

    @contextmanager
    def writing(self, folder: Path, names: Iterable[str]) -> Iterator[Callable[[Record], None]]:
        """A function that adds a record to both files, so that one reading serves all tables."""
        path = folder / f"{self._name}.parquet"
        with (
            writing(path) as file,
            parquet.ParquetWriter(file, self._schema) as writer,
            writing_csv(path.with_suffix(".csv"), self._columns, names) as add_to_csv,
        ):
            rows: list[tuple[Any, ...]] = []

            def flush() -> None:
                with writing_to(path):
                    writer.write_batch(self._batch(rows))
                add_to_csv(rows)
                rows.clear()

            def add(record: Record) -> None:
                if len(rows) >= _GROUP_ROWS:
                    flush()
                rows.extend(self._rows(record))

            yield add
            if rows:
                flush()

    def _groups(self, records: Iterable[Record]) -> Iterator[list[tuple[Any, ...]]]:
        rows = (row for record in records for row in self._rows(record))
        while group := list(islice(rows, _GROUP_ROWS)):
            yield group

    def _rows(self, record: Record) -> Iterable[tuple[Any, ...]]:
        single, points, depots = record["scenario"], record["stockpoints"], record["depots"]
        if self._name == "differences":
            row = single | record.get("difference", {})
            return [tuple(map(row.get, self._columns))] * ("difference" in record)
        if self._name == "scenarios" or not points:
            return [tuple(map(single.get, self._columns))]
        if self._name == "depots":
            return self._spread(single, {column: depots[column] for column in self._of_depots})
        rows = self._spread(single, points)
        if self._name == "policies" and (len(depots["name"]) > 1 or depots["holds_stock"][0]):
            return chain(rows, self._spread(single | {"target": None, "fill_rate": None}, depots))
        return rows

    def _spread(self, single: dict[str, Any], lists: dict[str, Any]) -> Iterable[tuple[Any, ...]]:
        return zip(*(lists.get(c) or repeat(single.get(c)) for c in self._columns), strict=False)

    def _batch(self, rows: list[tuple[Any, ...]]) -> Any:
        return pa.record_batch(list(zip(*rows, strict=True)), schema=self._schema)
