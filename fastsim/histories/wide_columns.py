"""Which columns of a wide table are locations, among remarks, counters, prices and the calendar."""

from collections.abc import Callable
from datetime import date

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.histories.aggregates import move_as_one
from fastsim.histories.choices import Layout
from fastsim.histories.evidence import Evidence
from fastsim.histories.formulas import may_hide_a_role
from fastsim.histories.notes import Notes
from fastsim.histories.quantity_column import is_product, price_of
from fastsim.histories.words import meanings

_DAYS = date(1800, 1, 1).toordinal(), date.max.toordinal()
_COUNTERS = ("#", "i", "n", "t", "x")
_FEW_VALUES = 8
_MOST_COMPARED = 30  # columns, pair by pair
_LONG_ENOUGH = 12  # rows, for a pattern in the values alone to count
_NO_DEMAND = ("price", "money", "other", "period", "year")
_ODDITIES: dict[str, Callable[[Evidence], bool]] = {
    "a flag, being 0 or 1": lambda c: c.is_switch,
    "a setting, being nearly constant": lambda c: (
        (c.known == (np.median(c.known) or -1)).mean() > 0.85
    ),
    "a counter or a running total": lambda c: bool((np.diff(c.known) > 0).all()),
    "a price or a measurement, having fractions": lambda c: not c.is_whole,
}


def location_columns(
    columns: list[Evidence], period: Evidence, layout: Layout, notes: Notes
) -> list[Evidence]:
    """Return the columns that are locations.

    Strong evidence against a column leaves it out. Weak evidence keeps it, with a warning.
    """
    figures = [
        c
        for c in columns
        if layout.is_location(c.header)
        or (c.is_numeric and not _is_bare_index(c))
        or (may_hide_a_role(c.column) and c.hint.role not in ("period", "year"))
    ]
    calendar = _calendar_parts(period)
    whole = 2 * sum(c.is_whole for c in figures) >= len(figures)
    reasons = {c: _no_location(c, calendar, whole) for c in figures}
    for c in figures:  # a new store may sell 1, 2, 3 and so on
        if not c.is_index or c.is_unnamed or reasons[c]:
            continue
        if c is figures[0] or c.hint.role in ("id", "period") or c.header.lower() in _COUNTERS:
            reasons[c] = "it counts the rows"
        elif not layout.is_location(c.header):
            notes.undecided[c.header] = "a count of the rows"
    reasons |= _money_columns(figures) if len(figures) <= _MOST_COMPARED else {}
    guessed = {c: why for c, why in reasons.items() if why and not layout.is_location(c.header)}
    if len(guessed) == len(figures):
        guessed = {}
    kept = [c for c in figures if c not in guessed]
    others = [c for c in columns if c not in reasons]
    # Such as "12 pcs", or a store that is mostly "closed".
    mixed = [c for c in others if not c.is_numeric and not c.is_dated and c.has_digits_in_front]
    guessed |= dict.fromkeys(mixed, "mostly text")
    notes.rejected |= {c.header: why for c, why in guessed.items()}
    notes.suspects |= {c.header: doubt for c in kept if (doubt := _doubt(c, kept))}
    if len(kept) > 1:
        notes.undecided |= {c.header: "a fixed price" for c in kept if _is_price_tag(c)}
    return kept


def _is_bare_index(column: Evidence) -> bool:
    """Whether the column has no header and counts upwards, as an index does."""
    return column.is_unnamed and (column.counts_from is not None or _rises(column))


def _rises(column: Evidence) -> bool:
    return bool((np.diff(column.known) > 0).mean() > 0.8) if len(column.known) > 2 else False


def _is_price_tag(column: Evidence) -> bool:
    """Whether every row has the same price-like value, such as 2.49."""
    if len(column.known) < _LONG_ENOUGH or np.ptp(column.known):
        return False
    return column.has_cents and round(100 * column.known[0]) % 5 > 0


def _no_location(column: Evidence, calendar: list[np.ndarray], whole: bool) -> str | None:
    role, values = column.hint.role, np.unique(column.known)
    if not len(values):
        return None
    if "%" in column.header:
        return "a percentage"
    # A short word, such as "Tag" or "EUR", may well be a store's name.
    fitting = len(column.header) > 4 or not column.is_whole or len(values) <= _FEW_VALUES
    plain = column.hint.means(role) and (fitting or _rises(column))
    if role == "id" and plain and _rises(column):
        return "it counts the rows"
    if role in ("period", "year") and plain:
        return "a part of the date"
    if len(values) > 1 and any((column.numbers[: len(part)] == part).all() for part in calendar):
        return "a part of the date"
    unlike_sales = (whole and not column.is_whole) or len(values) <= _FEW_VALUES
    named = role in meanings(column.header, stems=False) or plain
    if role == "price" and named and (unlike_sales or not column.is_whole):
        return "a price"
    if role == "money" and (plain or (named and whole and not column.is_whole)):
        return "money"
    if role == "other" and named and (plain or column.is_switch):
        return "no demand, by its header"
    if len(values) == 1 and len(column.known) >= _LONG_ENOUGH and whole and not column.is_whole:
        return "one fraction throughout, as a price is"
    return None


def _money_columns(figures: list[Evidence]) -> dict[Evidence, str]:
    """Return the columns of prices, and of a location's units times a price, with reasons."""
    found = {}
    for money in figures:
        for units in figures:
            if units is money or not units.is_whole or len(units.known) < _LONG_ENOUGH:
                continue
            if money.is_whole and money.hint.role not in ("money", "sales"):
                continue
            prices = [c for c in figures if c.hint.role == "price" or not c.is_whole]
            prices = [c for c in prices if c not in (money, units) and len(prices) <= 8]
            price = next((c for c in prices if is_product(money, units, c)), None)
            if price or (price_of(money, units) or 0) > 1:
                found[money] = f"{units.header!r} times a price"
                found |= {price: "a price"} if price else {}
        parts = [c.numbers for c in figures if c is not money and c.is_whole]
        if money not in found and len(parts) > 1 and _is_multiple(money, parts):
            found[money] = "the others' sum times a price"
    return found


def _is_multiple(money: Evidence, parts: list[Floats]) -> bool:
    units = np.nansum(parts, axis=0)
    sold = (units > 0) & (money.numbers > 0)
    if len(np.unique(units[sold])) < _FEW_VALUES or move_as_one(np.nan_to_num(parts)):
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
