"""The modes of travel. This module imports no library, so dialogs can list them."""

# By mode: OpenStreetMap's names for it, from the most specific to the most general.
VEHICLES = {
    "car": ("motorcar", "motor_vehicle", "vehicle"),
    "bicycle": ("bicycle", "vehicle"),
    "foot": ("foot",),
}
MODES = tuple(VEHICLES)
