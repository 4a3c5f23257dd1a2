"""The defaults of ``desire_lines``. This module imports no library, so its dialog can use it."""

MIN_LINE_VALUE = 0.0  # in the matrix's unit
