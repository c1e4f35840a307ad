"""Which columns hold the locations and the items: by header, or by telling rows apart."""

from collections.abc import Sequence

from fastsim.histories.choices import NO_COLUMN, Layout
from fastsim.histories.evidence import (
    Evidence,
    best_named,
    combinations,
    completes,
    tell_rows_apart,
    the_one,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import meanings, names_way_of_selling
from fastsim.tables.questions import flag

_MANY_REPEATS = 0.1  # of the rows; fewer are slips, which any column tells apart by chance
_MOST_CODES = 50
_EXPLAINED = 0.6  # of the variance of the quantity's logarithm


def named_location(columns: list[Evidence], layout: Layout) -> Evidence | None:
    named = [c for c in columns if c.hint.means("location")]
    if wanted := {name.casefold() for name in layout.known_locations[:20]}:
        among = named or [c for c in columns if not c.is_numeric]
        named = [c for c in among if wanted <= {*map(str.casefold, c.column.labels())}] or named
    return the_one("location", best_named([c for c in named if c.distinct > 1] or named))


def named_item(columns: list[Evidence], layout: Layout) -> Evidence | None:
    """The column that holds the wanted item, or else the finest that a header calls items."""
    hinted = [c for c in columns if c.hint.role == "item"]
    named = sorted((c for c in hinted if c.hint.means("item")), key=lambda c: -c.hint.strength)
    # The items of an invoice are its lines.
    plain = [c for c in named if meanings(c.header)[:1] != ["filler"]] or named
    finest = max(plain, key=lambda column: column.distinct, default=None)
    if finest and meanings(finest.header) == ["group"]:  # a brand may be a group of items
        finest = max([finest, *filter(finest.follows, hinted)], key=lambda c: c.distinct)
        if finest not in named:
            return finest
    groups = (named, hinted, [c for c in columns if not c.is_numeric]) if layout.known_item else ()
    holding = ([c for c in group if layout.known_item in c.column.labels()] for group in groups)
    return the_one("item", next(filter(None, holding), [])) or finest


def guessed_location(
    columns: list[Evidence], keys: Sequence[Evidence], notes: Notes
) -> Evidence | None:
    """Guess the column of locations from its values.

    `keys` are the columns of periods and items. Without any, each row is a location's.
    """
    labels = _names(columns, keys, "location")
    hinted = [c for c in labels if c.hint.role == "location"]
    varying = [c for c in labels if c.distinct > 1]
    # Where the keys alone tell the rows apart, any column of two values seems to fill a grid.
    alone = bool(keys) and tell_rows_apart(keys)
    complete = [c for c in varying if not alone and completes(c, keys)]
    texts = [c for c in labels if not c.is_numeric]
    found = [c for c in hinted if c in complete] or [c for c in hinted if c in varying]
    found = found or complete or hinted or [c for c in texts if c in varying]
    found = found or texts[: alone or not keys]  # one name throughout
    location = the_one("location", found, f"--location-column {NO_COLUMN}")
    if location and keys and location not in hinted and location.distinct > 1:
        notes.warn(
            Gravity.GUESS,
            f"column {location.header!r} was taken as the locations; if it holds items, use "
            f"{flag('item-column', location.header)}",
        )
    return location


def guessed_item(
    columns: list[Evidence], keys: Sequence[Evidence], quantity: Evidence | None, layout: Layout
) -> Evidence | None:
    """A column that tells apart rows of one location and period, which must not be added up."""
    rows, item = len(keys[0].ids), layout.known_item
    if not (repeats := rows - combinations(keys)):
        return None
    labels = [c for c in _names(columns, keys, "item", "location") if 1 < c.distinct <= rows / 2]
    if item is None:
        labels = [c for c in labels if not names_way_of_selling(c.header)]
    found = [c for c in labels if c.hint.role == "item"]
    if item is None and (layout.adds_repeats or layout.declines("location")):
        labels = []
    if not found and repeats >= _MANY_REPEATS * rows:
        found = [c for c in labels if completes(c, keys, 0.2 if c.is_numeric else 0.05)]
        # Numbers that never repeat within a location and period, where by chance many would.
        sure = [c for c in labels if repeats > 5 * c.distinct and combinations([c, *keys]) == rows]
        found = found or sure * (quantity is not None)
    if not found and quantity is not None:  # bolts and pumps sell on different scales
        found = [c for c in labels if not c.is_numeric and quantity.explained_by(c) > _EXPLAINED]
    found = [c for c in found if item in c.column.labels()] or found
    return the_one("item", found, f"--item-column {NO_COLUMN} to add them up")


def may_sort_rows(column: Evidence) -> bool:
    """Whether a column without a role may say what kind of row each is."""
    most = _MOST_CODES if column.is_numeric else max(len(column.ids) / 2, 2)
    coded = column.hint.role in ("", "id", "item", "location") or not column.is_numeric
    return coded and column.is_label and column.distinct <= most


def _names(columns: list[Evidence], keys: Sequence[Evidence], *roles: str) -> list[Evidence]:
    """Columns that can name one of `roles`, and say more than a key does. Words come first."""
    labels = [c for c in columns if c.is_label and c.hint.role in ("", "id", *roles)]
    return [
        c
        for c in sorted(labels, key=lambda column: column.is_numeric)
        if (c.is_complete or c.hint.role == "location")
        and (c.distinct == 1 or not any(c.follows(k) for k in keys if k.distinct < len(k.ids)))
    ]
