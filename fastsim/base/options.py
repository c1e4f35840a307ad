"""Names and defaults that the command line shows without importing the engine."""

METHODS = ("calibrated", "adaptive", "linear", "exact", "decomposition", "group", "worst-case")
DEFAULT_METHOD = "calibrated"
SMOOTHINGS = (0.0, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.8)  # from which `adaptive` gets one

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

DIALECT_KEYS = ("sheet", "encoding", "decimal")
WORKER_KEYS = ("threads", "scheduler", "progress")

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
