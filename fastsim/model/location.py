"""The checks on what depots and stockpoints have in common."""

import unicodedata
from numbers import Integral
from typing import Any

from fastsim.base.errors import InputError, shown

CENTRAL = "(depot)"  # the name of the central depot


def check_name(name: Any, kind: str = "stockpoint") -> str:
    if isinstance(name, Integral) and not isinstance(name, bool):
        return str(name)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a {kind}'s name must be text that is not blank, not {shown(name)}")
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise InputError(f"the name {shown(name)} holds a control character")
    return unicodedata.normalize("NFC", name.strip())


def check_supplier(key: str, supplier: Any) -> str | None:
    """The name of the supplier, or None for the central depot."""
    name = check_name(supplier, key)
    return None if name == CENTRAL else name
