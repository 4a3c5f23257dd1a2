"""Two-phase signals: greens by equisaturation, and the delay that they cause.

Times are in seconds, and flows in vehicles per hour.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from .settings import SignalSettings

_LEVELS = (10, 20, 35, 55, 80)  # the Highway Capacity Manual's most seconds of delay for levels A to E


class Timing(NamedTuple):
    cycle: FloatArray  # by signal
    green: FloatArray  # by signal and phase: effective
    saturation: FloatArray  # by approach: flow over capacity
    delay: FloatArray  # by approach


def signal_delay(
    flow: FloatArray, most: FloatArray, green: FloatArray, cycle: FloatArray, settings: SignalSettings
) -> FloatArray:
    """``most`` is the saturation flow. The uniform term is capped at saturation, where it would become infinite."""
    share, hours = green / cycle, settings.analysis_period / 60
    capacity = share * most
    x = flow / capacity
    uniform = 0.5 * cycle * (1 - share) ** 2 / (1 - share * np.minimum(x, 1))
    if settings.delay_model == "hcm":
        return uniform + 900 * hours * (x - 1 + np.sqrt((x - 1) ** 2 + 4 * x / (capacity * hours)))
    return uniform + 900 * hours * (x - 1 + np.sqrt((x - 1) ** 2 + 8 * np.maximum(x - 0.5, 0) / (capacity * hours)))


def level_of_service(delay: FloatArray) -> np.ndarray:
    return np.array(list("ABCDEF"), object)[np.searchsorted(_LEVELS, delay)]


class Signals:
    """``phase`` is by approach, in rising order: twice its signal's number, and 1 more for the second phase."""

    def __init__(self, phase: IntArray, settings: SignalSettings) -> None:
        self._phase, self._settings = phase, settings
        self._phases, self._first = np.unique(phase, return_index=True)
        self.count = int(phase.max(initial=-1)) // 2 + 1

    def timed(self, flow: FloatArray, most: FloatArray) -> Timing:
        settings, critical = self._settings, np.full(2 * self.count, 1e-12)
        if self.count:
            critical[self._phases] += np.maximum.reduceat(flow / most, self._first)
        total, least = critical[::2] + critical[1::2], settings.min_green
        cycle = np.full(self.count, settings.cycle)
        if settings.cycle_rule == "webster":  # whose cycle has no end at saturation
            wanted = (1.5 * settings.lost_time + 5) / np.maximum(1 - total, 1e-9)
            cycle = np.clip(wanted, settings.lost_time + 2 * least, settings.max_cycle)
        effective, green = cycle - settings.lost_time, np.empty((self.count, 2))
        green[:, 0] = np.minimum(np.maximum(effective * critical[::2] / total, least), effective - least)
        green[:, 1] = effective - green[:, 0]
        own, length = green.ravel()[self._phase], cycle[self._phase >> 1]
        return Timing(cycle, green, flow * length / (own * most), signal_delay(flow, most, own, length, settings))
