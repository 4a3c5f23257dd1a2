"""The option values of the demand models. This module imports no library, so dialogs can list them."""

DEFAULT_PARAMETERS = {"exponential": (0.0, 0.1), "power": (2.0, 0.0), "combined": (0.5, 0.1)}  # alpha and beta
FUNCTIONS = tuple(DEFAULT_PARAMETERS)
CONSTRAINTS = ("both", "origins", "destinations")
INTRAZONAL = ("nearest", "given", "none")
MOST_ZONES = 5_000  # a dozen arrays over all pairs then take about 2.5 GB
CALIBRATIONS = ("none", "constants", "sensitivity", "all")
SENSITIVITY, VALUE_OF_TIME = 0.05, 10.0  # per minute, and money per hour
MOST_MODES = 50
