"""What the solver seeks, and when it stops. This module imports no library, so dialogs can show its defaults."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.errors import InputError
from ...common.options import ASSIGNMENT_METHODS, DISPERSION, PRINCIPLES, check_choice, check_range

DEFAULT_GAP = 1e-6
DEFAULT_ITERATIONS = 1000
_LEAST_DISPERSION = 1e-6  # at which drivers already choose blindly


class Settings(NamedTuple):
    method: str = "auto"
    gap: float = DEFAULT_GAP
    max_iterations: int = DEFAULT_ITERATIONS
    time_limit: float = math.inf  # seconds
    threads: int = 0  # all cores
    principle: str = "user"
    dispersion: float = DISPERSION  # per minute

    def checked(self) -> Settings:
        check_choice("method", self.method, ASSIGNMENT_METHODS)
        check_choice("principle", self.principle, PRINCIPLES)
        if self.principle == "stochastic":
            check_range("dispersion", self.dispersion, _LEAST_DISPERSION)
            if self.method != "auto":
                raise InputError(f'The method "{self.method}" cannot find a stochastic equilibrium. Choose "auto".')
        check_range("relative gap", self.gap, above=True)
        if self.gap >= 1:
            raise InputError(
                f"The relative gap is {self.gap:g}, which any flows meet. Give a small share, such as 1e-6."
            )
        check_range("iteration limit", self.max_iterations, 1)
        check_range("number of threads", self.threads)
        if self.time_limit != math.inf:
            check_range("time limit", self.time_limit)
        return self._replace(max_iterations=1) if self.method == "all-or-nothing" else self
