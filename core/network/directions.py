"""One-way codes, as the usual data sets spell them."""

from __future__ import annotations

import numpy as np

from ..common import roles
from ..common.arrays import BoolArray
from ..common.tables.table import Table, plain_name

_FORWARD = {"forward", "forwards", "ft", "ab", "yes", "y", "true", "1", "+1"}
_BACKWARD = {"backward", "backwards", "reverse", "tf", "ba", "-1"}
_BOTH = {"both", "b", "two-way", "twoway", "no", "false", "0"}
_CLOSED = {"closed"}


def read_directions(table: Table, two_way: bool | BoolArray) -> BoolArray:
    """By side and row: whether a road may be used along (side 0) and against (side 1) the way it is drawn.

    ``two_way`` is what a blank means.
    """
    allowed = np.stack([np.ones(len(table), bool), np.broadcast_to(two_way, len(table))])
    column = table.find(roles.ONE_WAY)
    if column is None:
        return allowed
    words = table.words(column)
    present = set(words.unique())
    forward, backward, both, closed = set(_FORWARD), set(_BACKWARD), set(_BOTH), set(_CLOSED)
    # Single letters mean different things in different data sets; their company tells which.
    (closed if present & {"ft", "tf"} else both).add("n")
    if "b" in present:
        if "f" in present and "t" not in present and plain_name(column) not in ("oneway", "one_way"):
            table.fail(
                f'in the field "{column}", beside "F", the code "B" could mean both or backward. '
                "Write both, forward or backward."
            )
        forward.add("f")
        backward.add("t")
    table.reject(
        ~words.isin(forward | backward | both | closed | {""}).to_numpy(),
        f'an unknown or ambiguous one-way code in the field "{column}"',
        "Write both, forward, backward or closed, or choose another direction field.",
        column,
    )
    blank = (words == "").to_numpy()
    if present & {"ft", "tf"}:  # in this scheme a blank is the code for both ways
        allowed[1] = True
    table.inform(blank & allowed[1], "no direction", "They are taken as two-way.")
    table.inform(blank & ~allowed[1], "no direction", "They are taken as one-way.")
    given = np.stack([words.isin(forward | both), words.isin(backward | both)])
    return np.where(blank, allowed, given)
