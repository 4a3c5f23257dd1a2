"""One-way codes, as the usual data sets spell them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common import roles
from ..common.arrays import BoolArray
from ..common.tables.table import Table, plain_name

_FORWARD = {"forward", "forwards", "ft", "ab", "yes", "y", "true", "1", "+1"}
_BACKWARD = {"backward", "backwards", "reverse", "tf", "ba", "-1"}
_BOTH = {"both", "b", "two-way", "twoway", "no", "false", "0"}
_CLOSED = {"closed"}
_FROM_TO = {"ft", "tf"}  # in a column with these codes, "n" means neither way and a blank both


class _Codes(NamedTuple):
    """What the words of one column mean."""

    forward: set[str]
    backward: set[str]
    both: set[str]
    closed: set[str]


def read_directions(table: Table, *, two_way_by_default: bool) -> BoolArray:
    """By side and row: whether a road may be used along (side 0) and against (side 1) the way it is drawn."""
    default = np.ones((2, len(table)), bool)
    default[1] = two_way_by_default
    column = table.find(roles.ONE_WAY)
    if column is None:
        return default
    words = table.words(column)
    present = set(words.unique())
    codes = _codes(table, column, present)
    is_known = words.isin(codes.forward | codes.backward | codes.both | codes.closed | {""}).to_numpy()
    table.reject(
        ~is_known,
        f'an unknown or ambiguous one-way code in the field "{column}"',
        "Write both, forward, backward or closed, or choose another direction field.",
        column,
    )
    if present & _FROM_TO:
        default[1] = True
    is_blank = (words == "").to_numpy()
    table.inform(is_blank & default[1], "no direction", "They are taken as two-way.")
    table.inform(is_blank & ~default[1], "no direction", "They are taken as one-way.")
    stated = np.stack([words.isin(codes.forward | codes.both), words.isin(codes.backward | codes.both)])
    return np.where(is_blank, default, stated)


def _codes(table: Table, column: str, present: set[str]) -> _Codes:
    """Single letters mean different things in different data sets. The column's other codes tell which."""
    codes = _Codes(forward=set(_FORWARD), backward=set(_BACKWARD), both=set(_BOTH), closed=set(_CLOSED))
    if present & _FROM_TO:
        codes.closed.add("n")
    else:
        codes.both.add("n")
    if "b" in present:
        if "f" in present and "t" not in present and plain_name(column) not in ("oneway", "one_way"):
            table.fail(
                f'in the field "{column}", beside "F", the code "B" could mean both or backward. '
                "Write both, forward or backward."
            )
        codes.forward.add("f")
        codes.backward.add("t")
    return codes
