"""The choices, defaults and limits of ``tariff_zones``. This module imports no library, so its dialog can use it."""

TARIFF_METHODS = ("auto", "zp-ils", "greedy", "clustering", "spanning-tree")
TARIFFS = ("counting", "pairs")
NORMS = ("max", "sum", "squares")
FARE_WEIGHTS = ("unit", "demand", "relative")

DEFAULT_MAX_ZONES = 6
RISING_PRICES = True

MAX_FARE_ZONES = 200
MAX_FARE_STOPS = 5_000
MAX_OD_PAIRS = 10_000_000
