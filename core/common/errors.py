"""The one family of errors. Their text is written for the user and is shown without a traceback."""


class ViarioError(Exception):
    """The base of all errors that Viario raises on purpose.

    ``str(error)`` is a message for the user. Any other exception from Viario is a bug.

    >>> try:
    ...     read_table("no-such-file.csv")
    ... except ViarioError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(ViarioError, ValueError):
    """A table, file or setting cannot be used, or the problem that it states has no solution.

    The message names the layer, the feature, the value and the remedy. It is a ``ValueError`` too.

    >>> trips = pd.DataFrame({"origin": [1], "destination": [2], "trips": [5]})
    >>> try:
    ...     aggregate_matrix(trips, pd.DataFrame({"zone_id": [1], "district": ["A"]}))
    ... except InputError as error:
    ...     print(error)
    Matrix: 1 id with trips matches no zone (2). Add these zones, or remove their rows.
    """


class EngineError(ViarioError):
    """The compiled engine is not available, or its worker process died.

    The message says what failed. The same call with ``engine="stock"`` needs neither numba nor a worker.
    """


class Cancelled(ViarioError):
    """The run was stopped, because its monitor's ``is_cancelled`` returned True.

    >>> class Impatient(Monitor):
    ...     def is_cancelled(self):
    ...         return True
    >>> try:
    ...     Impatient().check()
    ... except Cancelled as error:
    ...     print(error)
    Cancelled.
    """
