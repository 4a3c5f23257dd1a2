"""The defaults of ``tariff_zones``. This module imports no library, so its dialog can use it."""

RISING_PRICES = True
