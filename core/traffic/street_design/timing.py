"""Two-phase signals: Webster's cycle, greens by equisaturation, and the delay that they cause.

Times are in seconds, and flows in vehicles per hour.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from .settings import SignalSettings

_MAX_DELAY_BY_LEVEL = (10, 20, 35, 55, 80)  # the Highway Capacity Manual's, for the levels of service A to E


class Timing(NamedTuple):
    cycle: FloatArray  # by signal
    green: FloatArray  # by signal and phase: effective
    saturation: FloatArray  # by approach: its degree of saturation, which is flow over capacity
    delay: FloatArray  # by approach


def signal_delay(
    flow: FloatArray, saturation_flow: FloatArray, green: FloatArray, cycle: FloatArray, settings: SignalSettings
) -> FloatArray:
    """The uniform delay plus the overflow delay. The first is capped at saturation, where it would become infinite."""
    green_ratio = green / cycle
    hours = settings.analysis_period / 60
    capacity = green_ratio * saturation_flow
    x = flow / capacity
    uniform = 0.5 * cycle * (1 - green_ratio) ** 2 / (1 - green_ratio * np.minimum(x, 1))
    randomness = 4 * x if settings.delay_model == "hcm" else 8 * np.maximum(x - 0.5, 0)
    overflow = 900 * hours * (x - 1 + np.sqrt((x - 1) ** 2 + randomness / (capacity * hours)))
    return uniform + overflow


def level_of_service(delay: FloatArray) -> np.ndarray:
    return np.array(list("ABCDEF"), object)[np.searchsorted(_MAX_DELAY_BY_LEVEL, delay)]


class Signals:
    def __init__(self, phase: IntArray, settings: SignalSettings) -> None:
        """``phase`` is by approach, in rising order: twice its signal's number, and 1 more for the second phase."""
        self._phase = phase
        self._signal = phase // 2
        self._settings = settings
        self._used_phases, self._first_approach = np.unique(phase, return_index=True)
        self._count = int(phase.max(initial=-1)) // 2 + 1

    def timing(self, flow: FloatArray, saturation_flow: FloatArray) -> Timing:
        """The arguments are by approach."""
        settings = self._settings
        critical_ratio = np.full(2 * self._count, 1e-12)  # by phase: its approaches' largest flow ratio
        if self._count:
            critical_ratio[self._used_phases] += np.maximum.reduceat(flow / saturation_flow, self._first_approach)
        first_ratio = critical_ratio[::2]
        total_ratio = first_ratio + critical_ratio[1::2]

        cycle = np.full(self._count, settings.cycle)
        if settings.cycle_rule == "webster":
            optimum = (1.5 * settings.lost_time + 5) / np.maximum(1 - total_ratio, 1e-9)  # endless at saturation
            cycle = np.clip(optimum, settings.lost_time + 2 * settings.min_green, settings.max_cycle)
        total_green = cycle - settings.lost_time
        first_green = np.maximum(total_green * first_ratio / total_ratio, settings.min_green)
        green = np.empty((self._count, 2))
        green[:, 0] = np.minimum(first_green, total_green - settings.min_green)
        green[:, 1] = total_green - green[:, 0]

        approach_green = green.ravel()[self._phase]
        approach_cycle = cycle[self._signal]
        return Timing(
            cycle=cycle,
            green=green,
            saturation=flow * approach_cycle / (approach_green * saturation_flow),
            delay=signal_delay(flow, saturation_flow, approach_green, approach_cycle, settings),
        )
