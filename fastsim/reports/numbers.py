"""How numbers are printed."""

import math

from fastsim.reports.document import Json


def fixed(value: float | None, digits: int = 4, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z.{digits}f}"


def amount(value: float | None, sign: str = "") -> str:
    return fixed(value, decimals(value), sign)


def decimals(value: float | None) -> int:
    """Return how many decimals show about four significant digits, without an exponent."""
    if not value or abs(value) < 5e-7:
        return 0
    return min(max(3 - math.floor(math.log10(abs(value))), 0), 6)


def interval(estimate: Json, digits: int = 4) -> str:
    """Format an interval, rounded outwards so that it never looks narrower than it is."""
    low, high, scale = estimate["low"], estimate["high"], 10**digits
    if low is None or high is None:
        return "-"
    if low < high:
        low, high = math.floor(low * scale) / scale, math.ceil(high * scale) / scale
    return f"[{fixed(low, digits)}, {fixed(high, digits)}]"


def target(value: float | None) -> str:
    return "-" if value is None else f"{value:g}"


def setting(value: object) -> str:
    """Format the value of an input much as it was typed."""
    if value is None or value != value:
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
