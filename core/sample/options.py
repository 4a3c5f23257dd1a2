"""The sample's options. This module imports no library, so dialogs can show them."""

DEFAULT_SEED = 1
