"""The one family of errors. Their text is written for the user and is shown without a traceback."""


class ViarioError(Exception):
    """Anything Viario can explain."""


class InputError(ViarioError, ValueError):
    """An input cannot be used. The text names the layer, the feature, the value and the remedy."""


class EngineError(ViarioError):
    """The compiled engine is not available, or its worker process died."""


class Cancelled(ViarioError):
    """The user stopped the run."""
