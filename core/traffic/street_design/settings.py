"""How signals are run. This module imports no library, so dialogs can show its defaults."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.errors import InputError
from ...common.options import check_choice, check_range

COST_MODELS = ("signals", "bpr")
DESIGN_METHODS = ("auto", "random-descent", "steepest-descent")
CYCLE_RULES = ("fixed", "webster")
DELAY_MODELS = ("hcm", "berka-boyce")
RUNNING_TIMES = ("width", "roads")
SIGNAL_GAP = 1e-7
DESIGN_SECONDS = 60.0
TWO_WAY_WIDTH_M = 5.0


@dataclass(frozen=True)
class SignalSettings:
    """Attributes:
    cycle_rule: ``"fixed"`` at ``cycle`` seconds, or ``"webster"`` up to ``max_cycle``.
    lost_time: seconds of each cycle in which nothing moves.
    min_green: seconds.
    delay_model: ``"hcm"``, or ``"berka-boyce"``, which has no overflow delay under half the capacity.
    analysis_period: minutes for which an overloaded approach's queue grows.
    running_time: from the street's ``"width"`` (Gallo, D'Acierno and Montella, 2010), or the ``"roads"``' own.
    lane_width: metres, for roads without a width. Without it, such roads need a number of lanes.
    signal_distance: a signal's point belongs to the nearest junction within so many metres.
    dispersion: of the logit route choice, per minute.
    """

    cycle_rule: str = "fixed"
    cycle: float = 90.0
    max_cycle: float = 120.0
    lost_time: float = 8.0
    min_green: float = 7.0
    delay_model: str = "hcm"
    analysis_period: float = 15.0
    running_time: str = "width"
    lane_width: float | None = None
    signal_distance: float = 40.0
    dispersion: float = 0.5

    def __post_init__(self) -> None:
        for name, choices in (
            ("cycle_rule", CYCLE_RULES),
            ("delay_model", DELAY_MODELS),
            ("running_time", RUNNING_TIMES),
        ):
            check_choice(name.replace("_", " "), getattr(self, name), choices)
        for name in (
            "cycle",
            "max_cycle",
            "min_green",
            "analysis_period",
            "lane_width",
            "signal_distance",
            "dispersion",
        ):
            if (value := getattr(self, name)) is not None:
                check_range(name.replace("_", " "), value, above=True)
        check_range("lost time", self.lost_time)
        if (
            longest := self.cycle if self.cycle_rule == "fixed" else self.max_cycle
        ) < self.lost_time + 2 * self.min_green:
            raise InputError(
                f"A cycle of {longest:g} s has no room for the lost time of {self.lost_time:g} s and two greens of "
                f"{self.min_green:g} s. Lengthen it."
            )
