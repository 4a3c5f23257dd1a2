"""A *layout* gives each street a state: two-way, or one-way in either direction. A *move* changes one street's."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...common.arrays import IntArray

TWO_WAY = 0
FORWARD = 1
BACKWARD = 2
MIXED = 3  # every link as it is today; only a street whose sections differ has this state
STATE_NAMES = ("both", "forward", "backward", "mixed")
STATE_COUNT = len(STATE_NAMES)


def move_to_state(street: Any, state: Any) -> Any:
    """A move is a flat index into a table by street and state. These three functions take numbers or arrays."""
    return STATE_COUNT * street + state


def street_of(move: Any) -> Any:
    return move // STATE_COUNT


def state_of(move: Any) -> Any:
    return move % STATE_COUNT


def after_move(layout: IntArray, move: int) -> IntArray:
    layout = layout.copy()
    layout[street_of(move)] = state_of(move)
    return layout


def sum_by_street(street: IntArray, values: np.ndarray, street_count: int) -> np.ndarray:
    """From values by link or edge, whose ``street`` is the number of streets if they are on none."""
    return np.bincount(street, values, street_count + 1)[:-1]


def as_text(layout: IntArray) -> str:
    """A digit for each street."""
    return (layout.astype(np.uint8) + ord("0")).tobytes().decode()


def as_layout(text: str) -> IntArray:
    return np.frombuffer(text.encode(), np.uint8).astype(np.int64) - ord("0")
