"""Random numbers inside kernels. The generator's state is a ``seed``: an array of one number."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import IntArray
from .kernels import ints, kernel

_CHANCES = 1 << 20


def random_state(*numbers: int) -> IntArray:
    """A state that depends on all the numbers: the user's seed, and which of several searches this is."""
    return ints(1, int(np.random.default_rng(numbers).integers(1, 2**31 - 1)))


@kernel
def random_integer(seed: IntArray, below: int) -> int:
    """A random whole number from Park and Miller's generator, which is the same on both engines."""
    seed[0] = seed[0] * 48271 % 2147483647
    return seed[0] * below >> 31


@kernel
def uniform(seed: IntArray) -> float:
    """From 0 to just under 1."""
    return random_integer(seed, _CHANCES) / _CHANCES


@kernel
def acceptance_threshold(seed: IntArray, heat: float) -> float:
    """How much worse a move may be, for annealing to accept it this time."""
    return -heat * math.log((random_integer(seed, _CHANCES) + 1) / _CHANCES)
