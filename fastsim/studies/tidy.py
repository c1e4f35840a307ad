"""A study's tables. They are streamed, so their size costs no memory."""

from collections.abc import Iterable, Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from fastsim.base.disk import check_writable, writing
from fastsim.engine.estimates import MEASURES
from fastsim.files.csv_file import FORMAT_VERSION, write_csv
from fastsim.studies.scenario import Record

_GROUP_ROWS = 4096

_ESTIMATES = [measure + end for measure in MEASURES for end in ("", "_low", "_high")]
_NETWORK = ["method", "stockpoints", "depot_lead_time", "review_period"]
_TEXT = {"item", "method", "distribution", "name", "status", "reason", "warnings", "version"}
_COUNTS = {"scenario", *_NETWORK, "targets_missed", "replications", "periods", "warmup"} - _TEXT
_FLAGS = {"missed", "few_shortages"}
_COLUMNS = {
    "results": [
        *_NETWORK,
        *("name", "distribution", "mean", "sd", "cv", "lead_time", "target"),
        *(
            "order_up_to",
            "level",
            "fraction",
            "smoothing",
            "predicted_fill_rate",
            "predicted_imbalance",
        ),
        *_ESTIMATES,
        *("missed", "few_shortages", "status", "reason"),
    ],
    "scenarios": [
        *_NETWORK,
        *("order_up_to", "smoothing", *_ESTIMATES, "worst_shortfall", "targets_missed"),
        *("replications", "periods", "warmup", "status", "reason", "warnings", "version"),
    ],
    "policies": [
        *("method", "name", "target", "mean", "lead_time", "depot_lead_time", "review_period"),
        *(
            "order_up_to",
            "level",
            "fraction",
            "smoothing",
            "fill_rate",
            "on_hand",
            "status",
            "reason",
        ),
    ],
}
TABLES = tuple(_COLUMNS)


class Tidy:
    """The table "scenarios" has a row for each scenario, and the others for each stockpoint too."""

    def __init__(self, name: str, factors: list[str]) -> None:
        self._name = name
        self._columns = list(dict.fromkeys(["scenario", *factors, *_COLUMNS[name]]))
        self._schema = pa.schema(
            [(column, _type(column)) for column in self._columns],
            metadata={"format_version": str(FORMAT_VERSION)},
        )

    def frame(self, records: Iterable[Record]) -> Any:
        return pa.Table.from_batches(
            map(self._batch, self._groups(records)), self._schema
        ).to_pandas()

    def check_writable(self, folder: Path) -> None:
        for suffix in ("parquet", "csv"):
            check_writable(folder / f"{self._name}.{suffix}")

    def write(self, records: Iterable[Record], folder: Path, names: Iterable[str]) -> None:
        with (
            writing(folder / f"{self._name}.parquet") as file,
            parquet.ParquetWriter(file, self._schema) as writer,
        ):

            def rows() -> Iterator[tuple[Any, ...]]:
                for group in self._groups(records):
                    writer.write_batch(self._batch(group))
                    yield from group

            write_csv(folder / f"{self._name}.csv", self._columns, rows(), names)

    def _groups(self, records: Iterable[Record]) -> Iterator[list[tuple[Any, ...]]]:
        rows = (row for record in records for row in self._rows(record))
        while group := list(islice(rows, _GROUP_ROWS)):
            yield group

    def _rows(self, record: Record) -> Iterable[tuple[Any, ...]]:
        single, lists = record["scenario"], record["stockpoints"]
        if lists:  # format 1 has only fixed levels
            single = {"smoothing": 0.0} | single
        if self._name == "scenarios" or not lists:
            return [tuple(map(single.get, self._columns))]
        return zip(*(lists.get(c) or repeat(single.get(c)) for c in self._columns), strict=False)

    def _batch(self, rows: list[tuple[Any, ...]]) -> Any:
        return pa.record_batch(list(zip(*rows, strict=True)), schema=self._schema)


def _type(column: str) -> Any:
    if column in _TEXT:
        return pa.string()
    return pa.int64() if column in _COUNTS else pa.bool_() if column in _FLAGS else pa.float64()
