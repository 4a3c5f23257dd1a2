"""The options of mode choice. This module imports no library, so dialogs can list them."""

CALIBRATIONS = ("none", "constants", "sensitivity", "all")

DEFAULT_CALIBRATION = CALIBRATIONS[0]
DEFAULT_SENSITIVITY = 0.05  # utility per minute
DEFAULT_VALUE_OF_TIME = 10.0  # money per hour

MAX_MODES = 50
