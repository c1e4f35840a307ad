"""Names and defaults that the command line shows without importing the engine."""

METHODS = ("calibrated", "adaptive", "linear", "exact", "decomposition", "group", "worst-case")
DEFAULT_METHOD = "calibrated"

DISTRIBUTIONS = (
    "gamma",
    "two-moment",
    "normal",
    "lognormal",
    "poisson",
    "negative-binomial",
    "intermittent",
    "empirical",
    "history",
    "constant",
)

MISSING_MEANINGS = ("unknown", "zero")
REPEAT_TREATMENTS = ("sum", "first")
LAYOUTS = ("long", "wide", "across")
CALENDAR_PERIODS = ("day", "week", "month")

REPLICATIONS = 1024
PERIODS = 10_000
CONFIDENCE = 0.95
FIRST_ROUND = 256  # replications, in a run to a precision
MAX_REPLICATIONS = 1_000_000
CURVE_POINTS = 25
HOLDOUT = "1/3"
BACKTEST_METHODS = ("calibrated", "adaptive")
OUTLOOK_PERIODS = 8
OUTLOOK_REPLICATIONS = 4096
EPISODE_PERIODS = 100
PATH_PERIODS = 150  # in a plot
PAPER_SEED = 1993
