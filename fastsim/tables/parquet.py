"""A Parquet file as a DataFrame."""

from typing import Any

import numpy as np

from fastsim.base.errors import InputError
from fastsim.tables.sizes import check_rows, check_unpacked

_MOST_VALUES = 200_000_000


def is_parquet(content: bytes) -> bool:
    # The zero byte tells it from text whose first header is PAR1.
    return content.startswith((b"PAR1", b"PARE")) and b"\0" in content[:4096]


def parquet_frame(content: bytes, most_rows: int | None) -> Any:
    import pandas as pd
    import pyarrow as pa
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(pa.BufferReader(content))
        _check_size(metadata, most_rows)
        # As dictionaries, texts that are repeated take their room only once.
        texts = [leaf.path for leaf in metadata.schema if _is_text(leaf)]
        file = pa.BufferReader(content)
        try:
            frame = pd.read_parquet(file, read_dictionary=texts)
        except (OSError, NotImplementedError, ValueError, OverflowError):
            # Not every encoding gives a dictionary, and Python has no date for "infinity".
            schema = parquet.read_schema(file)
            fields = [f.with_type(pa.timestamp("s")) if f.type == "date32" else f for f in schema]
            frame = pd.read_parquet(file, schema=pa.schema(fields, schema.metadata))
        for field in parquet.read_schema(file):
            # With a gap among them, pandas has rounded long whole numbers to floats.
            if field.type in ("int64", "uint64") and frame.dtypes.get(field.name) == "float64":
                whole = parquet.read_table(file, columns=[field.name])[0]
                frame[field.name] = pd.arrays.ArrowExtensionArray(whole)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"cannot be read as Parquet: {cause}") from None
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f" and dtype.itemsize == 4:
            frame.isetitem(place, _as_typed(frame.iloc[:, place]))
    return frame


def _is_text(leaf: Any) -> bool:
    return leaf.physical_type == "BYTE_ARRAY" and leaf.logical_type.type in ("STRING", "NONE")


def _check_size(metadata: Any, most_rows: int | None) -> None:
    check_rows(metadata.num_rows, most_rows)
    # Not from the columns' own records: pyarrow aborts the interpreter if one of those is damaged.
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    if (values := sum(group.num_rows for group in groups) * metadata.num_columns) > _MOST_VALUES:
        raise InputError(f"it has {values:,} cells, and the limit is {_MOST_VALUES:,}")
    check_unpacked(sum(group.total_byte_size for group in groups))


def _as_typed(singles: Any) -> np.ndarray:
    """Widen float32 values by their shortest digits, so that 0.949999988 is 0.95 again."""
    codes, distinct = singles.factorize()
    return np.append(distinct.to_numpy(np.float32).astype(str).astype(float), np.nan)[codes]
