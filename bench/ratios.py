"""The ratios between one run's figures, and their goals."""

from itertools import pairwise

from cases import CASES, ENVIRONMENTS, FOLLOWING, KINDS, TWIN_CVS, WIDE_SIZES

from fastsim.base.options import METHODS
from fastsim.reports.document import Document, Grid

Figures = dict[str, float]

BASELINES = {
    "plain Numba": "plain_numba",
    "NumPy": "vectorised_numpy",
    "C++": "scalar_cpp",
    "JAX": "jax_scan",
}
_CV2 = "gamma, cv 2: fastsim"

# What is compared, the numerator, the denominator if there is one, and the goal.
_RATIOS = [
    *(
        row
        for case, other, goals in (
            ("gamma, cv 0.5", "plain Numba", (">= 90", ">= 60")),
            ("gamma, cv 2", "plain Numba", (">= 90", ">= 60")),
            ("two-moment, cv 2", "JAX", (">= 15", ">= 15")),
        )
        for name, goal in zip((f"{case}, float32", f"{case}, float64"), goals, strict=True)
        for row in (
            (f"{name}: ns per unit", f"{name}: ns", None, ""),
            (f"{name}: times {other}", f"{name}: times", None, goal),
        )
    ),
    ("AVX2 only: times plain Numba", "AVX2 only: times", None, ">= 55"),
    *(
        (f"wide blocks, {n} stockpoints: speed over narrow", f"wide, {n}: speed", None, "")
        for n in WIDE_SIZES
    ),
    ("one stockpoint: times stockpyl", "stockpyl", "one stockpoint", ""),
    ("1,000 stockpoints: cost over six", "1000 stockpoints: cost", None, "<= 1.6"),
    ("10,000 stockpoints: cost over six", "10000 stockpoints: cost", None, "<= 2.5"),
    ("two threads: times one", "two threads: gain", None, ">= 1.8"),
    ("two plain compute loops: times one", "two loops: gain", None, ""),
    ("all threads: ns per unit", "all threads", None, ""),
    ("floor: random bits, share of the cost", "random bits", _CV2, ""),
    ("floor: dynamics, share of the cost", "dynamics", _CV2, ""),
    ("half-width 0.0005: seconds", "precision", None, ""),
    ("half-width 0.0005: gain from control variates", "precision, plain", "precision", ""),
    *(
        (f"twin, cv {cv}: {what}", f"twin, cv {cv}: {name}", None, "")
        for cv in TWIN_CVS
        for what, name in (("times fewer replications", "gain"), ("time for each", "time"))
    ),
    *(
        (f"half-width 0.00005, cv {cv}: time over 0.1.0", f"half-width, cv {cv}: time", None, goal)
        for cv, goal in ((0.5, "<= 0.1"), (0.75, "<= 0.1"), (2, "<= 0.25"))
    ),
    *(
        (
            f"calibrated, {n:,}: {what}",
            f"calibrated, {n}: {top}",
            over and f"calibrated, {n}: {over}",
            goal,
        )
        for n in (60, 1000)
        for what, top, over, goal in (
            ("time over 0.1.0", "time", None, "<= 0.333"),
            ("stock over 0.1.0", "stock, now", "stock, release", "<= 1"),
            ("largest miss over 0.1.0", "miss, now", "miss, release", "<= 1"),
        )
    ),
    ("simulate of 16 × 100: milliseconds", "small calls: ms", None, ""),
    ("simulate of 16 × 100: times 0.2.0", "small calls: times", None, ">= 4"),
    ("the same, each with a new policy: times 0.2.0", "new policies: times", None, ""),
    ("evaluate of 60 policies: milliseconds each", "many policies: ms", None, ""),
    ("evaluate of 60 policies: times compare in 0.2.0", "many policies: times", None, ">= 8"),
    ("small items: seconds each", "small items: seconds", None, ""),
    ("small items: times 0.2.0", "small items: times", None, ">= 5"),
    ("small items: cost over 0.2.0", "small items: cost", None, "<= 1.001"),
    ("Poisson, lost sales and whole units: cost over the headline", "shops: cost", None, "<= 2"),
    ("the same, forced to float64", "shops: cost in float64", None, ""),
    ("two threads, own rules: times one", "two threads, rules: gain", None, ">= 1.8"),
    ("calibrated, 2,500 slow movers: seconds", "slow movers", None, "<= 70"),
    *((f"{kind}: speed over gamma", f"{kind}: speed", None, ">= 0.5") for kind in KINDS),
    ("random lead times: speed over fixed", "random lead times: speed", None, ">= 0.333"),
    *(
        (f"smoothing, {name}: speed over none", f"smoothing, {name}: speed", None, ">= 0.75")
        for name in FOLLOWING
    ),
    *(
        (
            f"three echelons, {n} stockpoints: cost per location over two",
            f"tree of {n}: per location",
            f"flat of {n}: per location",
            "<= 1.3",
        )
        for n in (6, 60)
    ),
    ("three echelons: times plain Numba", "tree: times plain Numba", None, ">= 35"),
    *(
        (f"ten times the tree: {what}", f"tree of 1000: {what}", f"tree of 100: {what}", "<= 12")
        for what in ("time", "memory")
    ),
    ("profiles: time over following levels", "profiles: time", None, "<= 1.5"),
    ("profiles: the same, both in float64", "profiles: time in float64", None, ""),
    ("1,000 profiles of 1,000 factors: MB", "profiles of 1000: MB", None, ""),
    ("ten times the profiles: memory", "profiles of 1000: MB", "profiles of 100: MB", "<= 12"),
    ("given paths: time over drawn ones in float64", "given paths: time", None, "<= 3"),
    ("further measures: time over none in float64", "further: time", None, ""),
    ("lower bound, 1,000 stockpoints: seconds", "lower bound", None, "<= 10"),
    ("lost sales: speed over backorders", "lost sales: speed", None, ">= 0.6"),
    ("packs: speed over none in float64", "packs: speed in float64", None, ">= 0.35"),
    ("packs: speed over none in float32", "packs: speed", None, ""),
    ("lost sales and packs: speed over neither", "lost sales and packs: speed", None, ""),
    *(
        (f"packs, {n:,} stockpoints: ns added per unit", f"packs, {n}: added", None, "")
        for n in (6, 100, 1000)
    ),
    (
        "packs: ns added, 1,000 stockpoints over 100",
        "packs, 1000: added",
        "packs, 100: added",
        "<= 3",
    ),
    *(
        row
        for name, other, goal in (
            ("both rules, gamma, cv 0.5", "plain Numba", ">= 12"),
            ("both rules, gamma, cv 2", "plain Numba", ">= 12"),
            ("DynaPlex, own rule", "DynaPlex", ">= 4"),
            ("DynaPlex, base stock", "DynaPlex", ">= 15"),
        )
        for row in (
            (f"{name}: ns per unit", f"{name}: ns", None, ""),
            (f"{name}: times {other}", f"{name}: times", None, goal),
        )
    ),
    *(
        (f"compiling a rule with {what}: seconds", f"compiling {what}", None, "<= 2.5")
        for what in ("loops", "NumPy")
    ),
    ("a short run with new parameters: seconds", "new parameters", None, "<= 0.05"),
    ("4,096 environments: microseconds a step", "environments: microseconds", None, ""),
    ("4,096 environments: times NumPy", "environments: times", None, ">= 4"),
    *(
        (f"{n:,} environments: time over {m:,}", f"{n} environments", f"{m} environments", "<= 12")
        for m, n in pairwise(ENVIRONMENTS)
    ),
    ("warm start: over the imports", "warm start", "imports", "<= 2"),
    ("cold start: over the imports", "cold start", "imports", "<= 10"),
    ("Ctrl-C: seconds to exit", "interrupt", None, "<= 1"),
    ("calibrated, 6 stockpoints: seconds", "calibrated, 6", None, ""),
    *((f"{method}, 1,000 stockpoints: seconds", f"{method}, 1000", None, "") for method in METHODS),
    *((f"{m}: 1,000 stockpoints over 100", f"{m}, 1000", f"{m}, 100", "") for m in METHODS),
    ("reproduce: seconds", "reproduce", None, "<= 60"),
    ("fit, 1,000,000 rows: seconds", "fit, 1000000", None, ""),
    ("fit: time, over 100,000 rows", "fit, 1000000", "fit, 100000", ""),
    ("fit: memory, over 100,000 rows", "fit, 1000000: memory", "fit, 100000: memory", ""),
    ("backtest, 11 items at 83 stores: seconds", "assortment", None, "<= 70"),
    ("backtest: time, 200 items over 20", "items, 200", "items, 20", ""),
    ("backtest: memory added, over file added", "items: memory added", "items: file added", ""),
    ("study: share of time in the kernel", "study: kernel", None, ">= 0.75"),
    ("study: memory, 10,000 scenarios over 1,000", "study, 10000", "study, 1000", ""),
]


def report(figures: Figures, earlier: Figures | None) -> str:
    engines = [
        [case, _number(figures.get(f"{case}: fastsim"))]
        + [_against(figures, case, baseline) for baseline in BASELINES]
        for case in CASES
        if f"{case}: fastsim" in figures
    ]
    rows = []
    for label, top, bottom, goal in _RATIOS:
        if (value := _ratio(figures, top, bottom)) is None:
            continue
        if top.startswith("two threads") and figures.get("two loops: gain", 2) < 1.8:
            goal = ""  # the machine did not give two whole cores
        before = [] if earlier is None else [_number(_ratio(earlier, top, bottom))]
        rows.append(
            [label, _number(value), *before, goal, "MISSED" if _missed(value, goal) else ""]
        )
    return Document(
        "Nanoseconds per stockpoint-period on one core, and how many times fastsim's that is:",
        Grid(["case", "fastsim", *BASELINES], engines),
        Grid(["", "this run", *["earlier"] * (earlier is not None), "goal", ""], rows),
    ).text()


def _ratio(figures: Figures, top: str, bottom: str | None) -> float | None:
    if top not in figures or (bottom and bottom not in figures):
        return None
    return figures[top] / figures[bottom] if bottom else figures[top]


def _against(figures: Figures, case: str, baseline: str) -> str:
    ratio = _ratio(figures, f"{case}: {baseline}", f"{case}: fastsim")
    return "skipped" if ratio is None else f"{figures[f'{case}: {baseline}']:.0f} ({ratio:.0f}x)"


def _number(value: float | None) -> str:
    if value is None:
        return "skipped"
    if 0 < abs(value - 1) < 0.005:  # so that it shows which side of a goal of 1 it is on
        return f"{value:.4f}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _missed(value: float | None, goal: str) -> bool:
    if value is None or not goal:
        return False
    return value < float(goal[3:]) if goal.startswith(">=") else value > float(goal[3:])
