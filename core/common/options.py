"""The fixed option values that scripts use. This module imports no library, so dialogs can list them."""

from __future__ import annotations

from collections.abc import Collection

from .errors import InputError
from .wording import shown

ENGINES = ("auto", "stock", "compiled")
SEARCH_SECONDS = 30.0  # the default time limit of a heuristic search

# Traffic assignment
THESIS_METHODS = ("ismo-acg", "ismo", "ismo-nm", "ismo-nm-a", "gp", "rgp", "igp")  # from Galligari's thesis
ASSIGNMENT_METHODS = ("auto", *THESIS_METHODS, "frank-wolfe", "all-or-nothing")
PRINCIPLES = ("user", "system", "stochastic")
DISPERSION = 0.5  # per minute
MOST_LOGIT_SIZE = 30_000_000  # origins times links and turns
DELAY_FUNCTIONS = ("bpr", "conical", "akcelik")
AKCELIK_J = 0.4  # Akçelik's value for an arterial with interruptions

# Districting
DISTRICT_METHODS = ("auto", "old-bachelor")
ISLANDS = ("join", "separate")
DISTRICT_WEIGHTS = (0.6, 0.3, 0.1)  # of inertia, non-compactness and inequality, as Ricca recommends

# Fare zones
TARIFF_METHODS = ("auto", "zp-ils", "greedy", "clustering", "spanning-tree")
TARIFFS = ("counting", "pairs")
NORMS = ("max", "sum", "squares")
FARE_WEIGHTS = ("unit", "demand", "relative")
FARE_ZONES = 6
MOST_FARE_ZONES = 200
MOST_FARE_STOPS = 5_000
MOST_FARE_PAIRS = 10_000_000

# Vehicle routing
ROUTING_METHODS = ("auto", "tabu", "exact")
ROUTING_CRITERIA = ("cost", "time", "distance")
BACKHAULS = ("mixed", "last")
SIDES = ("either", "right", "left")
STRAIGHT_KMH = 30.0  # as the crow flies, which is about 40 on the roads
MOST_ROUTING_PLACES = 10_000

# Matrix estimation
ESTIMATION_METHODS = ("auto", "ismo-cd", "d-ismo-cd", "path-flow")
ESTIMATION_GAP = 1e-8
PRIOR_WEIGHT = 0.05

# Networks and cost matrices
CRITERIA = ("time", "distance")
TIMES = ("auto", "free", "loaded")
SNAPS = ("nearest", "main")
PROBLEMS = ("island", "one-way trap", "near miss", "duplicate", "no capacity", "far zone", "cut-off zone")
NEAR_MISS_M = 5.0

# Files
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".ods")
MATRIX_SUFFIXES = (".omx", ".tntp")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a setting that is none of its choices. ``name`` is what the message calls it."""
    if value not in choices:
        raise InputError(f"The {name} {shown(value)} is unknown. Choose one of: {', '.join(choices)}.")


def check_range(name: str, value: float, least: float = 0.0, *, above: bool = False) -> None:
    """Refuse a setting that is not a finite number from (or above) ``least``."""
    if not (least <= value < float("inf")) or (above and value == least):
        bound = f"above {least:g}" if above else f"of {least:g} or more"
        raise InputError(f"The {name} is {shown(value)}. Give a finite number {bound}.")


def check_ranges(**settings: float) -> None:
    """Refuse any of these settings that is negative or not finite. Messages spell ``walk_weight`` as two words."""
    for name, value in settings.items():
        check_range(name.replace("_", " "), value)
