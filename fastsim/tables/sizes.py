"""The limits on size that several formats share."""

from fastsim.base import limits
from fastsim.base.errors import InputError

_UNPACKED_BYTES = 4 * limits.FILE_BYTES


def check_unpacked(size: int) -> None:
    if size > _UNPACKED_BYTES:
        raise InputError(f"unpacked, it is over the limit of {_UNPACKED_BYTES // 10**6} MB")


def check_rows(rows: int, most_rows: int | None) -> None:
    if most_rows is not None and rows > most_rows:
        raise InputError(f"it has over {most_rows:,} rows, far beyond the limit on stockpoints")
