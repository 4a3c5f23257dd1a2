"""The parameters of the two algorithms that time signals."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING

from ...core.traffic.street_design.settings import CYCLE_RULES, DELAY_MODELS, RUNNING_TIMES, SignalSettings
from .. import parameters as p

if TYPE_CHECKING:
    from ..inputs import Inputs

_DEFAULT = SignalSettings()


def layer() -> p.Parameter:
    text = "Points. If none are given, every junction of three or more streets has signals."
    return p.layer("SIGNALS", "Signals", text, optional=True)


def settings() -> list[p.Parameter]:
    return [
        p.choice("CYCLE_RULE", "Cycle lengths", CYCLE_RULES, "All the same, or by Webster's rule."),
        p.number("CYCLE", "Fixed cycle (s)", _DEFAULT.cycle, "Of every signal.", decimals=1),
        p.number("MAX_CYCLE", "Longest cycle (s)", _DEFAULT.max_cycle, "Under Webster's rule.", decimals=1),
        p.number("LOST_TIME", "Lost time (s per cycle)", _DEFAULT.lost_time, "In which nothing moves.", decimals=1),
        p.number("MIN_GREEN", "Least green (s)", _DEFAULT.min_green, "Of each of the two phases.", decimals=1),
        p.choice("DELAY_MODEL", "Signal delay", DELAY_MODELS, "The Highway Capacity Manual's, or a milder one."),
        p.number(
            "ANALYSIS_PERIOD", "Analysis period (min)", _DEFAULT.analysis_period, "For which queues grow.", decimals=1
        ),
        p.choice("RUNNING_TIME", "Running times", RUNNING_TIMES, "From the streets' widths, or the roads' own."),
        p.number("LANE_WIDTH", "Lane width (m)", None, "For roads that have no width.", decimals=2),
        p.field("WIDTH_FIELD", "Width field (m, of the whole road)", "ROADS"),
        p.number("SIGNAL_DISTANCE", "Signals' reach (m)", _DEFAULT.signal_distance, "To their junction.", decimals=1),
        p.number("DISPERSION", "Logit dispersion (per min)", _DEFAULT.dispersion, "More means better informed."),
    ]


def chosen_settings(inputs: Inputs) -> SignalSettings:
    """Each setting has the parameter of its name in capitals."""
    return SignalSettings(**{field.name: inputs.value(field.name.upper()) for field in fields(SignalSettings)})
