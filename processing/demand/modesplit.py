"""``viario:modesplit``."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.demand.mode_choice.options import CALIBRATIONS, DEFAULT_SENSITIVITY, DEFAULT_VALUE_OF_TIME
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs

if TYPE_CHECKING:
    from ..inputs import Inputs


class ModeSplit(Algorithm):
    ID = "modesplit"
    TITLE = "Split trips between modes"
    GROUP = "demand"
    TAGS = "matrix,od,mode choice,modal split,logit,value of time,fare,demand"
    HELP = (
        "Shares each pair's trips between modes by a multinomial logit model of their times and fares.",
        "List the modes in a table, with a field mode. One cost matrix is enough: a mode with a speed_kmh takes its "
        "time from length_m, and the others take time_min. A mode may also have extra_min, fare, cost_per_km, max_km, "
        "a captive share, a constant and an observed share.",
        "Fields of the costs such as bus_time_min and bus_fare serve that mode alone, and so do rows with a field "
        "mode. A blank time or fare means that the mode is not available.",
        "To forecast, calibrate once, and run again with the calibrated modes and new costs.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Trips"),
        "UNSPLIT_TRIPS": (float, "Trips without an available mode"),
        "SENSITIVITY_USED": (float, "Sensitivity (per minute)"),
        "VALUE_OF_TIME_USED": (float, "Value of time (money per hour)"),
        "VALUE_OF_TIME_ESTIMATED": (bool, "Whether the value of time was estimated"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            p.layer("MATRIX", "Matrix", "origin, destination and trips; observed trips in a field for each mode."),
            p.layer("MODES", "Modes", "A row for each mode."),
            p.layer("COSTS", "Costs", "Times, fares and lengths by pair, such as the output of Cost matrix."),
            p.choice(
                "CALIBRATE",
                "Calibrate",
                CALIBRATIONS,
                "constants match the observed shares. With trips by mode and pair, sensitivity estimates that too, "
                "and all adds the value of time.",
            ),
            p.number(
                "SENSITIVITY",
                "Sensitivity (per minute)",
                None,
                f"The utility that a minute costs. If not given, that in the modes, or else {DEFAULT_SENSITIVITY:g}.",
            ),
            p.number(
                "VALUE_OF_TIME",
                "Value of time (money per hour)",
                None,
                f"In the fares' currency. If not given, that in the modes, or else {DEFAULT_VALUE_OF_TIME:g}.",
            ),
            *p.advanced(
                p.field("TRIPS_FIELD", "Trips field", "MATRIX"),
                p.field("ORIGIN_FIELD", "Origin field", "MATRIX"),
                p.field("DESTINATION_FIELD", "Destination field", "MATRIX"),
            ),
            p.sink("OUTPUT", "Trips by mode", p.TABLE, "All trips, and a field such as car_trips for each mode."),
            p.sink("OUTPUT_MODES", "Calibrated modes", p.TABLE, "With parameters and shares.", optional=True),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        split = core.mode_split(
            inputs.trips("MATRIX"),
            inputs.layer("MODES"),
            inputs.layer("COSTS"),
            **inputs.keywords("CALIBRATE", "SENSITIVITY", "VALUE_OF_TIME"),
            fields=inputs.fields("trips", "origin", "destination"),
            monitor=monitor,
        )
        return {
            "OUTPUT": split.matrix,
            "OUTPUT_MODES": split.modes,
            "REPORT": File.of_text(split.report),
            "TOTAL": split.total,
            "UNSPLIT_TRIPS": split.unsplit_trips,
            "SENSITIVITY_USED": split.sensitivity,
            "VALUE_OF_TIME_USED": split.value_of_time,
            "VALUE_OF_TIME_ESTIMATED": not isnan(split.value_of_time_error),
        }
