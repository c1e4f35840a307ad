"""Whether a table is wide, and which of its columns are locations and not prices or the like."""

from collections.abc import Callable
from datetime import date
from itertools import permutations

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.histories.aggregates import move_as_one
from fastsim.histories.choices import Layout
from fastsim.histories.evidence import Evidence, combinations, completes, fills_grid
from fastsim.histories.formulas import may_hide_a_role
from fastsim.histories.notes import Notes
from fastsim.histories.quantity_column import is_product, price_of
from fastsim.histories.words import USUAL, meanings
from fastsim.tables.questions import flag, question

WIDE = "--layout wide"

_MOST_REPEATS = 0.2  # of the rows
_DAYS = date(1800, 1, 1).toordinal(), date.max.toordinal()
_COUNTERS = {*"#intxy"}
_FEW_VALUES = 8
_MOST_COMPARED = 30  # columns, pair by pair
_LONG_ENOUGH = 12  # rows, for a pattern in the values alone to count
_NO_DEMAND = {
    "price": "a price",
    "money": "money",
    "other": "no demand, by its header",
    "period": "a part of the date",
    "year": "a part of the date",
}
_ODDITIES: dict[str, Callable[[Evidence], bool]] = {
    "a flag, being 0 or 1": lambda c: c.is_switch,
    "a setting, being nearly constant": lambda c: (
        (c.known == (np.median(c.known) or -1)).mean() > 0.85
    ),
    "a counter or a running total": lambda c: bool((np.diff(c.known) > 0).all()),
    "a price or a measurement, having fractions": lambda c: not c.is_whole,
}


def is_wide(columns: list[Evidence], keys: list[Evidence]) -> bool:
    """Whether the figures among `columns` are locations. `keys` are the period and the item."""
    period, rows, periods = keys[0], len(keys[0].ids), combinations(keys)
    figures = [c for c in columns if c.is_numeric and not c.is_index]
    texts = [c for c in columns if not c.is_numeric and not c.is_dated and c.is_complete]
    measured = [c for c in figures if c.hint.means("units", "sales")]
    once = periods >= (1 - _MOST_REPEATS) * rows - 1
    places = [c for c in columns if c.hint.role == "location"]
    counted = len(places) == 1 and any(c.hint.role == "units" for c in figures)
    for column in places:
        # Beside "Online", a column "Shop" with another figure in most rows is a location.
        few = column.distinct <= (1 if len(figures) > 2 and not counted else max(rows / 4, 3))
        long = few or measured or not (once and column.is_numeric)
        if (few and counted) or (long and (column.hint.means("location") or column in texts)):
            return False
    if not once:  # with nothing to tell them apart, the rows of a period are repeats
        codes = [c for c in figures if c.is_whole and c.distinct <= rows / 2]
        apart = texts or measured or any(fills_grid(c, keys) for c in codes)
        return len(figures) > 1 and not apart and (not period.is_dated or rows < 2.5 * periods)
    # What is the same for all items on a day is its weather or the like, and no store.
    daily = [c for c in figures if c.describes(period) and c.distinct > 1]
    if len(daily) == len(figures) - 1 > all(c.hint.role != "money" for c in figures):
        return False
    others = [c for c in figures if c.hint.role in ("", "location") and not c.is_switch]
    if measured and len(figures) > 1:
        if others and (len(others) == 1 or any(c.hint.strength == USUAL for c in measured)):
            raise question(
                f"{measured[0].header!r} may be the quantity of one location, or a location like "
                f"{others[0].header!r}",
                ["--location-column HEADER", flag("quantity-column", measured[0].header), WIDE],
            )
        return bool(others)  # "Total sales" may stand beside the stores
    numbered = not period.is_dated and not period.hint.means("period")
    names = [c for c in texts if 1 < c.distinct <= rows / 3 and c.hint.role in ("", "id")]
    if numbered and rows >= _LONG_ENOUGH and len(figures) <= 8:  # the periods may be an index
        pairs = [(a, b) for a, b in permutations(figures, 2) if 1 < a.distinct <= b.distinct]
        names += [a for a, b in pairs if completes(a, [b], 0.7)]
    if names and (len(figures) == 1 or numbered):
        doubt = f"{names[0].header!r} may hold the locations"
        raise question(doubt, [flag("location-column", names[0].header), WIDE])
    return True


def location_columns(
    columns: list[Evidence], period: Evidence, layout: Layout, notes: Notes
) -> list[Evidence]:
    """Return the columns that are locations.

    Strong evidence against a column leaves it out. Weak evidence keeps it, with a warning.
    """
    stated = {c for c in columns if c.header.casefold() in layout.locations}
    figures = [c for c in columns if c in stated or _has_figures(c)]
    calendar, whole = _calendar_parts(period), 2 * sum(c.is_whole for c in figures) >= len(figures)
    reasons = {c: _no_location(c, calendar, whole) for c in figures if len(c.known)}
    for c in (c for c in reasons if c.is_index and not c.is_unnamed):
        leading = all(map(reasons.get, figures[: figures.index(c)]))
        counts = leading or c.hint.role not in ("", "location") or c.header.lower() in _COUNTERS
        reasons[c] = "it counts the rows" if counts else None
        if not counts:  # a new store may sell 1, 2, 3 and so on
            notes.undecided[c.header] = "a count of the rows"
    reasons |= _money_columns(figures) if len(figures) <= _MOST_COMPARED else {}
    kept = [c for c in figures if not reasons.get(c) or c in stated] or figures
    notes.rejected |= {c.header: why for c, why in reasons.items() if why and c not in kept}
    # Such as "12 pcs", or a store that is mostly "closed".
    texts = [c for c in columns if not (c.is_numeric or c.is_dated or c in figures)]
    notes.rejected |= {c.header: "mostly text" for c in texts if c.has_digits_in_front}
    notes.suspects |= {c.header: doubt for c in kept if (doubt := _doubt(c, kept))}
    return kept


def _has_figures(column: Evidence) -> bool:
    """Whether it has numbers, but for a bare index, or formulas that may give some."""
    hidden = may_hide_a_role(column.column) and column.hint.role not in ("period", "year")
    index = column.is_unnamed and (column.skips_none or _rises(column))
    return hidden or bool(column.is_numeric and not index)


def _rises(column: Evidence) -> bool:
    return len(column.known) > 2 and bool((np.diff(column.known) > 0).mean() > 0.8)


def _no_location(column: Evidence, calendar: list[np.ndarray], whole: bool) -> str | None:
    """Why a column is no location. `whole` says whether most others have whole numbers."""
    role, values, fractions = column.hint.role, np.unique(column.known), not column.is_whole
    if "%" in column.header:
        return "a percentage"
    if len(values) > 1 and any((column.numbers[: len(part)] == part).all() for part in calendar):
        return _NO_DEMAND["period"]
    unlike_sales = fractions or len(values) <= _FEW_VALUES
    # A short word, such as "Tag" or "EUR", may well be a store's name.
    plain = column.hint.means(role) and (len(column.header) > 4 or unlike_sales or _rises(column))
    named = plain or role in meanings(column.header, stems=False)
    if role == "id" and plain and _rises(column):
        return "it counts the rows"
    odd = {"price": unlike_sales, "money": fractions and whole, "other": column.is_switch}
    if role in _NO_DEMAND and ((plain and role != "price") or (named and odd.get(role))):
        return _NO_DEMAND[role]
    fixed = fractions and len(values) == 1 and len(column.known) >= _LONG_ENOUGH
    if fixed and (whole or round(100 * values[0], 6) % 5 in (1, 2, 3, 4)):
        return "one fraction throughout, as a price is"
    return None


def _money_columns(figures: list[Evidence]) -> dict[Evidence, str]:
    """Return the columns of prices, and of units times a price, with reasons."""
    found, prices = {}, [c for c in figures if c.hint.role == "price" or not c.is_whole]
    for money in figures:
        counts = [c for c in figures if c is not money and c.is_whole]
        if len(counts) > 1 and _is_multiple(money, np.nan_to_num([c.numbers for c in counts])):
            found[money] = "the others' sum times a price"
        if money.is_whole and money.hint.role not in ("money", "sales"):
            continue
        for units in (c for c in counts if len(c.known) >= _LONG_ENOUGH):
            rates = [c for c in prices if c not in (money, units) and len(prices) <= 8]
            rates = [c for c in rates if is_product(money, units, c)][:1]
            if rates or (price_of(money, units) or 0) > 1:
                found[money] = f"{units.header!r} times a price"
                found |= dict.fromkeys(rates, "a price")
    return found


def _is_multiple(money: Evidence, parts: Floats) -> bool:
    units = parts.sum(axis=0)
    sold = (units > 0) & (money.numbers > 0)
    if len(np.unique(units[sold])) < _FEW_VALUES or move_as_one(parts):
        return False
    price = np.median(money.numbers[sold] / units[sold])
    return bool(price > 1.05 and np.allclose(money.numbers[sold], price * units[sold], 1e-5, 0.011))


def _doubt(column: Evidence, kept: list[Evidence]) -> str | None:
    """What a column may be instead of a location, by its header or by being unlike the others."""
    if len(kept) < 2 or not column.known.any():
        return None
    if column.hint.role in {*_NO_DEMAND} & {*meanings(column.header, stems=False)}:
        return "no demand, by its header"
    if len(column.known) >= _LONG_ENOUGH and len(kept) <= _MOST_COMPARED:
        for doubt, fits in _ODDITIES.items():
            if fits(column) and sum(fits(c) for c in kept if len(c.known)) <= len(kept) / 2:
                return doubt
    return None


def _calendar_parts(period: Evidence) -> list[np.ndarray]:
    """Return the year, month, quarter, day, weekday and week of the first sampled dates."""
    parts = []
    for days in (period.days(order)[:400] for order in ("dmy", "mdy") if period.is_dated):
        if len(days) >= _LONG_ENOUGH and ((_DAYS[0] < days) & (days < _DAYS[1])).all():
            dates = map(date.fromordinal, days.astype(int).tolist())
            rows = [
                (d.year, d.month, (d.month + 2) // 3, d.day, d.weekday(), *d.isocalendar())
                for d in dates
            ]
            parts += list(np.array(rows).T)
    return parts
