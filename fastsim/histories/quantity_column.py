"""Which column of a long table holds the units, among prices, money and other figures."""

from collections.abc import Sequence
from itertools import permutations
from operator import ge

import numpy as np

from fastsim.histories.evidence import Evidence, best_named, completes
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import PARTIAL
from fastsim.tables.questions import flag, which_column

_FEWEST_ROWS = 6  # that show a relation between columns
_MOST_COLUMNS = 16  # among which products are looked for
_STEADY = 0.8  # the share of rows with one figure, above which a quantity is in doubt


def named_quantity(columns: list[Evidence]) -> Evidence | None:
    """The column whose header plainly says units."""
    named = [c for c in columns if c.hint.means("units")]
    best = best_named([c for c in named if c.is_numeric] or named)
    if any(not np.array_equal(c.numbers, best[0].numbers, equal_nan=True) for c in best):
        raise which_column("quantity", [column.header for column in best])
    return next(iter(best), None)


def doubt_steady_quantity(
    quantity: Evidence, others: list[Evidence], keys: Sequence[Evidence], notes: Notes
) -> None:
    """Warn of a quantity that hardly varies, such as a pack size, if another column may be sales.

    A list with a row for each unit differs: it repeats its `keys`, or lacks most of them.
    """
    counts = [c for c in others if c.is_counted and c.hint.role in ("", "units", "sales")]
    counts = [c for c in counts if c.distinct > 2 and not c.is_index]
    counts = [c for c in counts if not any(map(c.describes, keys))]
    if not counts or not quantity.known.any() or not completes(keys[0], keys[1:], 0.25):
        return
    usual = np.median(quantity.known)
    fixed = any(quantity.describes(key) for key in keys[1:])
    if fixed or (usual and (quantity.known == usual).mean() > _STEADY):
        notes.warn(
            Gravity.DOUBT,
            f"the quantity {quantity.header!r} hardly varies, as if it were the size of a pack; if "
            f"the sales are in another column, use {flag('quantity-column', counts[0].header)}",
        )


def find_quantity(
    columns: list[Evidence], keys: Sequence[Evidence], notes: Notes, *other_answers: str
) -> Evidence | None:
    """Choose among `columns`, which have no role. `keys` hold periods, locations and items."""
    lone = [c for c in columns if len(columns) == 1 and not c.hint.means("id", "price")]
    lone = [c for c in lone if not (c.is_unnamed and c.skips_none)]
    if len(found := lone or _likeliest(columns, keys, notes)) > 1:
        raise which_column("quantity", [column.header for column in found], *other_answers)
    for column in found:
        cents = not column.is_counted and np.allclose(column.known, column.known.round(2), 0, 1e-9)
        if column.hint.role in ("money", "price") or (cents and column.hint.role == "sales"):
            counts = [c for c in columns if c.is_counted and not (c.hint.role or c.is_switch)]
            instead = f" ({flag('quantity-column', counts[0].header)}?)" if counts else ""
            notes.warn(
                Gravity.DOUBT,
                f"the quantity {column.header!r} may be money and not units{instead}; if so, "
                "stock is planned in money too",
            )
    return next(iter(found), None)


def _likeliest(columns: list[Evidence], keys: Sequence[Evidence], notes: Notes) -> list[Evidence]:
    if any(key.header == "ds" for key in keys) and (y := [c for c in columns if c.header == "y"]):
        return y  # as forecasting libraries call the two
    figures = [c for c in columns if c.is_numeric and len(c.known) and not c.is_index]
    possible = [c for c in figures if c.hint.role in ("", "units", "sales")]
    varying = [c for c in possible if not any(c.describes(key) for key in keys)]
    named = [c for c in columns if c.hint.means("sales")]
    units, money = _factors(figures[:_MOST_COLUMNS], varying, keys)
    if units and (not named or {*named} & {*money}):
        if money[0] in named and _may_be_packs(units[0], money[0], figures):
            return [money[0], *units]
        notes.warn(
            Gravity.GUESS,
            f"{units[0].header!r} was taken as the quantity, because {money[0].header!r} is that "
            "times a price; --quantity-column names another",
        )
        return units
    counts = [c for c in varying if c.is_counted and not c.is_switch]
    if best := best_named(named):
        return best + [c for c in counts if c.hint.role == "units" and not best[0].is_counted]
    hinted = [c for c in possible if c.hint.strength == PARTIAL and not c.is_switch]
    if len(hinted) == 1 and (hinted[0].is_counted or hinted[0].hint.role == "units" or not counts):
        return hinted
    if not (telling := [c for c in varying if c.distinct > 1 and not c.is_switch]):
        return [c for c in figures if c.hint.role == "money"] + possible  # such as "Open"
    return counts if telling == counts and len(counts) == 1 else possible


def price_of(money: Evidence, units: Evidence, groups: Evidence | None = None) -> float | None:
    """The usual price, if one column is the other times a price that is fixed in each group."""
    usable = (units.numbers > 0) & (money.numbers > 0)
    count, paid = units.numbers[usable], money.numbers[usable]
    group = np.zeros(len(count), int) if groups is None else groups.ids[groups.rows][usable]
    order = np.argsort(group, kind="stable")
    count, price, group = count[order], (paid / count)[order], group[order]
    telling = (np.diff(group) == 0) & (np.diff(count) != 0)
    if telling.sum() < _FEWEST_ROWS:
        return None
    alike = np.abs(np.diff(price)) <= np.minimum(
        0.011 / count[1:] + 1e-3 * price[1:], price[1:] / 50
    )
    usual = float(np.median(price))
    # Some rows may have a discount, but whole numbers also share a ratio by chance.
    enough = 0.7 if money.is_counted else 0.3
    return usual if alike[telling].mean() >= enough and np.abs(price - 1).mean() > 0.01 else None


def is_product(money: Evidence, units: Evidence, price: Evidence) -> bool:
    """Whether `money` is `units` times `price` in many rows; others may have a discount."""
    product = units.numbers * price.numbers
    telling = (
        (product > 0)
        & (units.numbers > 0)
        & (units.numbers != 1)
        & (price.numbers != 1)
        & (money.numbers > 0)
    )
    error = np.abs(money.numbers - product)[telling] / product[telling]
    exact = error <= 1e-3 + 0.005 / product[telling]
    if len(np.unique(product[telling][exact])) >= 4 and exact.mean() >= 0.4:
        return True
    if len(np.unique(product[telling])) < 2 * _FEWEST_ROWS:
        return False
    # With a tax or a discount on every row it is near the product, however much that varies.
    spread = min(np.log(column.numbers[telling]).std() for column in (units, price))
    ratio = np.log(money.numbers[telling] / product[telling])
    return bool(error.max() <= 0.5 and ratio.std() < spread / 3)


def _factors(
    figures: list[Evidence], possible: list[Evidence], keys: Sequence[Evidence]
) -> tuple[list[Evidence], list[Evidence]]:
    """Return the columns that may be units, and the columns that are those times a price."""
    units, money = [], []
    for paid, count in permutations(figures, 2):
        if count not in possible or count.is_switch:
            continue
        prices = [p for p in figures if p not in (paid, count) and is_product(paid, count, p)]
        if prices:
            found = not any(p in possible and _likelier_units(p, count, keys) for p in prices)
        else:
            fixed = (price_of(paid, count, groups) for groups in (None, *keys))
            price = next(filter(None, fixed), None)
            found = price is not None and count.is_counted and (price > 1 or not paid.is_counted)
        if found:
            units.append(count)
            money.append(paid)
    return [c for c in dict.fromkeys(units) if c not in money], money


def _may_be_packs(count: Evidence, sales: Evidence, figures: list[Evidence]) -> bool:
    """Whether `sales` is a whole multiple of `count`, which may be a pack size or a price."""
    if count.hint.role == "units" or any(is_product(sales, count, c) for c in figures):
        return False
    factor = price_of(sales, count)
    return sales.is_whole and factor is not None and factor % 1 == 0


def _likelier_units(one: Evidence, other: Evidence, keys: Sequence[Evidence]) -> bool:
    def signs(column: Evidence) -> tuple[bool, ...]:
        varies = not any(column.describes(key) for key in keys)
        return column.hint.role == "units", varies, column.is_counted

    mine, theirs = signs(one), signs(other)
    if mine[:2] == theirs[:2] and any(
        other.explained_by(k) > 0.3 + one.explained_by(k) for k in keys[1:]
    ):
        return False  # fractions that differ by location may be kilograms, at a whole price
    return mine != theirs and (mine[0] > theirs[0] or all(map(ge, mine, theirs)))
