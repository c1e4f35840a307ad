"""The timestamps of a DataFrame or a Parquet file, on the days that were meant."""

from typing import Any

import numpy as np


def timestamp_cells(header: str, stamps: Any, notes: list[str]) -> list[Any]:
    """Convert timestamps to cells. Those beyond pandas' years, such as "infinity", are text."""
    days = _in_utc(stamps).astype("datetime64[D]")
    usual = (days > np.datetime64("1678")) & (days < np.datetime64("2262"))
    cells = np.empty(len(days), object)
    cells[~usual] = days[~usual].astype(str).tolist()
    stamps = stamps[usual]
    if _are_local_midnights(stamps):
        midnights = stamps.tz_localize(None).ceil("D")
        notes.append(
            f"column {header!r} seems to hold local midnights in UTC, so {stamps[-1]} was read as "
            f"{midnights[-1].date()}; if not, convert it to plain dates"
        )
        stamps = midnights
    cells[usual] = stamps.tolist()
    return [*cells]


def _in_utc(stamps: Any) -> Any:
    return (stamps.tz_convert(None) if stamps.tz else stamps).to_numpy()


def _are_local_midnights(stamps: Any) -> bool:
    """Whether UTC times are the midnights of a zone to the east, with or without summer time."""
    clock = stamps.tz_localize(None).to_numpy()
    if len(clock) < 2 or (clock != _in_utc(stamps)).any() or (stamps.day == 1).all():
        return False
    ahead = np.unique((clock.astype("datetime64[D]") - clock) / np.timedelta64(1, "h") % 24)
    if ahead[-1] > 14 or (ahead % 0.25).any():
        return False
    # Without a change of the clocks, noon and times that name no zone are taken at their word.
    constant = len(ahead) == 1 and stamps.tz is not None and ahead[0] not in (0, 12)
    return constant or np.diff(ahead).tolist() == [1]
