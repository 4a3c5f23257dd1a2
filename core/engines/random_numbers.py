"""Random numbers inside kernels. The generator's ``state`` is an array of one number, which each draw updates."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import IntArray
from .kernels import ints, kernel

# Park and Miller's "minimal standard" linear congruential generator.
_MULTIPLIER = 48271
_MODULUS = 2**31 - 1
_UNIFORM_STEPS = 1 << 20  # the number of different values that a uniform draw can take


def random_state(*numbers: int) -> IntArray:
    """A state that depends on all the numbers: the user's seed, and which restart this is."""
    first = np.random.default_rng(numbers).integers(1, _MODULUS)
    return ints(1, int(first))


@kernel
def random_integer(state: IntArray, below: int) -> int:
    """From 0 to ``below - 1``. Both engines draw the same sequence."""
    state[0] = state[0] * _MULTIPLIER % _MODULUS
    return (state[0] * below) >> 31


@kernel
def uniform(state: IntArray) -> float:
    """From 0 to just under 1."""
    return random_integer(state, _UNIFORM_STEPS) / _UNIFORM_STEPS


@kernel
def acceptance_threshold(state: IntArray, temperature: float) -> float:
    """The Metropolis criterion of simulated annealing: how much worse a move may be, and still be accepted."""
    draw = (random_integer(state, _UNIFORM_STEPS) + 1) / _UNIFORM_STEPS  # above 0, for the logarithm
    return -temperature * math.log(draw)
