"""The defaults of ``district``. This module imports no library, so its dialog can use it."""

STANDARDISE = True
