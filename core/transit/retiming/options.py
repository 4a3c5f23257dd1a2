"""Defaults and limits. This module imports no library, so the dialog can show them."""

MAX_SHIFT_MIN, STEP_MIN, LAYOVER_MIN, HEADWAY_MIN = 5.0, 1.0, 3.0, 2.0
MOST_SHIFT_MIN, MOST_CHOICES = 720, 41
