"""Weeks at the turn of the year, which some calendars cut in two."""

from datetime import date

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import listed
from fastsim.histories.notes import Gravity, Notes


def whole_weeks(weeks: Integers, totals: Floats, labels: list[str], notes: Notes) -> Integers:
    """Return the weeks, as 100 * year + week, with one number for both parts of a week.

    ISO 8601 cuts no week. In another calendar, two are one if they sell about as much as one.
    """
    years, numbers = np.divmod(weeks, 100)
    long_years = years[numbers == 53].tolist()
    is_iso = numbers.all() and all(date(y, 12, 28).isocalendar().week == 53 for y in long_years)
    whole, joined, odd = weeks.copy(), [], []
    noise = np.median(np.abs(np.diff(totals))) if len(weeks) > 12 else np.inf
    for k in np.flatnonzero((numbers <= 1) | (numbers == 53)).tolist():
        usual = np.median(totals[max(k - 4, 0) : k + 5])
        pair = k > 0 and (numbers[k - 1], numbers[k]) in ((53, 1), (53, 0), (52, 0))
        if pair and not is_iso and totals[k - 1] + totals[k] < 1.5 * usual:
            whole[[k - 1, k]] = weeks[k] if numbers[k] else weeks[k - 1]
            joined += [k - 1, k]
        elif abs(totals[k] - usual) > max(0.15 * usual, 4 * noise):
            odd.append(k)
    if joined:
        parts = listed(labels[k] for k in joined)
        notes.warn(Gravity.GUESS, f"parts of a week at New Year were added up in pairs: {parts}")
    if unusual := [labels[k] for k in odd if k not in joined]:
        notes.warn(
            Gravity.DOUBT,
            f"sales at New Year are unusual ({listed(unusual)}), as if week 1 or 53 had more or "
            "fewer than seven days; if so, export dates, or the ISO year with the ISO week",
        )
    return whole
