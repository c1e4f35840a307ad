"""Lead times in days or weeks, converted to the periods of a history."""

import math
from typing import Any

from fastsim.histories.grid import Grid
from fastsim.tables.units import DAYS_IN, time_unit

_SLACK = 0.05  # 30 days are a month


def periods_in(unit: str, grid: Grid) -> float | None:
    """How many of the history's periods make one `unit`, or None if they have no known length."""
    step = time_unit(grid.step) or time_unit(grid.reading["columns"].get("period", ""))
    if step is None:
        return None
    count = grid.step.split()[0]
    periods = DAYS_IN[unit] / DAYS_IN[step] / (int(count) if count.isdecimal() else 1)
    # Weekdays that are always closed are no periods, so a week may have five.
    return periods * (1 - grid.closed[:7].sum() / 7 if DAYS_IN[unit] > 1 else 1)


def converted(lead_time: Any, periods: float) -> Any:
    """Multiply a fixed or a random lead time, and round it up to whole periods."""
    if isinstance(lead_time, dict):
        chances: dict[int, float] = {}
        for time, chance in lead_time.items():
            whole = converted(float(time), periods)
            chances[whole] = chances.get(whole, 0) + chance
        return chances
    exact = lead_time * periods
    return max(math.ceil(exact - _SLACK), 1) if exact > 0 else lead_time
