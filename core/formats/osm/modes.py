"""The modes of travel. This module imports no library, so dialogs can list them."""

# By mode: the access keys that name it, from the most specific to the most general.
ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle"),
    "bicycle": ("bicycle", "vehicle"),
    "foot": ("foot",),
}
MODES = tuple(ACCESS_KEYS)
DEFAULT_MODE = MODES[0]  # a dialog takes the first choice as its default too
