"""Which columns hold the locations and the items: by header, or by telling rows apart."""

from collections.abc import Sequence

from fastsim.base.errors import listed
from fastsim.histories.choices import NO_COLUMN, Layout
from fastsim.histories.evidence import (
    Evidence,
    combinations,
    headers,
    tell_rows_apart,
    without_copies,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import meanings, names_way_of_selling
from fastsim.tables.questions import flag, question, which_column

_MANY_REPEATS = 0.1  # of the rows; fewer are slips, which any column tells apart by chance
_EXPLAINED = 0.6  # of the variance of the quantity's logarithm


def named_location(columns: list[Evidence], layout: Layout) -> Evidence | None:
    named = [c for c in columns if c.hint.means("location")]
    if wanted := layout.known_locations[:20]:
        holding = [c for c in named or columns if _holds_all(c, wanted)]
        texts = [c for c in holding if not c.is_numeric]
        named = (holding if named else texts) or named
    named = [c for c in named if c.distinct > 1] or named
    named = without_copies(sorted(named, key=lambda column: -column.hint.strength))
    best = [c for c in named if c.hint.strength == named[0].hint.strength]
    if len(best) > 1:
        raise which_column("location", headers(best))
    return next(iter(best), None)


def named_item(columns: list[Evidence], layout: Layout) -> Evidence | None:
    """The column that holds the wanted item, or else the finest that a header calls items."""
    hinted = [c for c in columns if c.hint.role == "item"]
    named = sorted((c for c in hinted if c.hint.means("item")), key=lambda c: -c.hint.strength)
    # An invoice's items are its lines, and a brand may be a group of items.
    named = [c for c in named if meanings(c.header)[:1] != ["filler"]] or named
    finest = max(named, key=lambda column: column.distinct, default=None)
    brand = finest if finest and meanings(finest.header) == ["group"] else None
    if brand:
        finest = max([brand, *filter(brand.follows, hinted)], key=lambda column: column.distinct)
        brand = None if finest is brand else brand
    if (item := layout.known_item) is not None:
        for group in (named, hinted, [c for c in columns if not c.is_numeric]):
            holding = without_copies([c for c in group if c.holds(item) and c is not brand])
            if len(holding) > 1:
                raise which_column("item", headers(holding))
            if holding:
                return holding[0]
    return finest


def guessed_location(
    columns: list[Evidence], keys: Sequence[Evidence], notes: Notes
) -> Evidence | None:
    """Guess the column of locations from its values.

    `keys` are the columns of periods and items. Without any, each row is a location's.
    """
    labels = [c for c in names_among(columns, keys) if c.hint.role in ("", "id", "location")]
    hinted = without_copies([c for c in labels if c.hint.role == "location"])
    varying = [c for c in labels if c.distinct > 1]
    texts = [c for c in varying if not c.is_numeric]
    complete = without_copies([c for c in [*hinted, *texts, *varying] if completes(c, keys)])
    if keys and tell_rows_apart(keys):  # then any column of two values seems to fill a grid
        complete = [c for c in complete if c in texts and not {*hinted} & {*varying}]
    if len(hinted) > 1:
        hinted = (
            [c for c in hinted if c in complete] or [c for c in hinted if c in varying] or hinted
        )
    if hinted and hinted[0].distinct == 1 and complete:
        hinted = []
    found = hinted or complete or without_copies(texts)
    if not found and tell_rows_apart(keys or columns[:1]):
        found = [c for c in labels if not c.is_numeric and c.distinct == 1][:1]
    if len(found) > 1:
        raise which_column("location", headers(found), flag("location-column", NO_COLUMN))
    if found and not hinted and keys and found[0].distinct > 1:
        notes.warn(
            Gravity.GUESS,
            f"column {found[0].header!r} was taken as the locations; if it holds items, use "
            f"{flag('item-column', found[0].header)}",
        )
    return next(iter(found), None)


def guessed_item(
    columns: list[Evidence], keys: Sequence[Evidence], quantity: Evidence | None, layout: Layout
) -> Evidence | None:
    """A column that tells apart rows of one location and period, which must not be added up."""
    rows = len(keys[0].ids)
    repeats = rows - combinations(keys)
    if not repeats:
        return None
    labels = [c for c in names_among(columns, keys) if 1 < c.distinct <= rows / 2]
    labels = [c for c in labels if c.hint.role in ("", "item", "location", "id")]
    if layout.known_item is None:
        labels = [c for c in labels if not names_way_of_selling(c.header)]
    found = [c for c in labels if c.hint.role == "item"]
    adding = layout.adds_repeats or layout.declines("location")
    if adding and not found and layout.known_item is None:
        return None
    if not found and repeats >= _MANY_REPEATS * rows:
        found = [c for c in labels if completes(c, keys, 0.2 if c.is_numeric else 0.05)]
        # Numbers that never repeat within a location and period, where by chance many would.
        sure = [c for c in labels if repeats > 5 * c.distinct and combinations([c, *keys]) == rows]
        found = found or [c for c in sure if quantity is not None]
    if not found and quantity is not None:
        # Its groups sell on different scales, as bolts and pumps do.
        found = [c for c in labels if not c.is_numeric and quantity.explained_by(c) > _EXPLAINED]
    if layout.known_item is not None:
        found = [c for c in found if c.holds(layout.known_item)] or found
    found = without_copies(sorted(found, key=lambda column: column.is_numeric))
    if len(found) > 1 and layout.known_item is not None:
        raise which_column("item", headers(found))
    if len(found) > 1:
        raise question(
            f"{listed(headers(found))} may hold items, which should not be added up",
            [
                *(f"{flag('item-column', c.header)} --item NAME" for c in found[:6]),
                f"{flag('item-column', NO_COLUMN)} to add them up",
            ],
        )
    return next(iter(found), None)


def names_among(columns: list[Evidence], keys: Sequence[Evidence]) -> list[Evidence]:
    """Columns that can name something, and say more than one of the keys does."""
    return [
        c
        for c in columns
        if c.is_label
        and (c.is_complete or c.hint.role == "location")
        and (c.distinct == 1 or not any(c.follows(k) for k in keys if k.distinct < len(k.ids)))
    ]


def fills_grid(column: Evidence, keys: Sequence[Evidence], share: float = 0.5) -> bool:
    """Whether its labels come back with most keys, as stores do in each week and sales do not."""
    return combinations([column, *keys]) >= share * column.distinct * combinations(keys)


def completes(column: Evidence, keys: Sequence[Evidence], share: float = 0.5) -> bool:
    recurs = not keys or column.distinct < len(column.ids)
    return recurs and tell_rows_apart([column, *keys]) and fills_grid(column, keys, share)


def _holds_all(column: Evidence, names: Sequence[str]) -> bool:
    labels = {label.casefold() for label in column.column.labels()}
    return all(name.casefold() in labels for name in names)
