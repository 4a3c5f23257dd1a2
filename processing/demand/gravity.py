"""``viario:gravity``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.demand.balancing.options import RULES
from ...core.demand.gravity.options import (
    CONSTRAINTS,
    DEFAULT_FACTOR,
    DETERRENCE_FUNCTIONS,
    INTRAZONAL_RULES,
    MAX_PARAMETER,
)
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs
from . import matrix_parameters

if TYPE_CHECKING:
    from ..inputs import Inputs

_ROLES = ("productions", "attractions", "district", "cost", "trips")
_OPTIONS = ("FUNCTION", "CONSTRAINT", "ALPHA", "BETA", "MEAN_COST", "FACTOR", "RULE", "INTRAZONAL")


def _deterrence_parameter(name: str, label: str, functions: str) -> p.Parameter:
    """It may be negative, as a calibrated one can be."""
    parameter = p.number(
        name, label, None, f"Of the {functions} functions. Leave it empty to calibrate it.", decimals=6
    )
    parameter.setMinimum(-MAX_PARAMETER)
    return parameter


class Gravity(Algorithm):
    ID = "gravity"
    TITLE = "Distribute trips (gravity model)"
    GROUP = "demand"
    TAGS = "matrix,od,gravity,trip distribution,calibrate,deterrence,population,jobs,demand"
    HELP = (
        "Makes a trip matrix from the trips that start and end in each zone. "
        "The dearer a pair, the fewer trips it gets. Population and jobs can serve as trip ends.",
        "Give the parameters, or have them calibrated on observed trips or on a mean trip cost. "
        "A sparse survey can be fitted between districts and applied to the zones.",
        "The costs can come straight from Cost matrix. Without them, straight lines in km serve.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Trips"),
        "UNDISTRIBUTED_TRIPS": (float, "Trips without a route"),
        "ALPHA_USED": (float, "Alpha"),
        "BETA_USED": (float, "Beta"),
        "MODELLED_MEAN_COST": (float, "Mean cost of the trips"),
        "OBSERVED_MEAN_COST": (float, "Mean cost of the observed trips"),
        "COINCIDENCE": (float, "Coincidence of the trip lengths"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            p.layer("TOTALS", "Zones with trip ends", "zone_id with productions and attractions."),
            p.field("PRODUCTIONS_FIELD", "Productions field", "TOTALS", "By default productions, or population."),
            p.field("ATTRACTIONS_FIELD", "Attractions field", "TOTALS", "By default attractions, or jobs."),
            p.number(
                "FACTOR", "Trips per unit of the trip ends", DEFAULT_FACTOR, "Such as peak-hour car trips per resident."
            ),
            p.layer("COSTS", "Costs", "origin, destination and a cost; NULL for no route.", optional=True),
            p.choice(
                "FUNCTION",
                "Function",
                DETERRENCE_FUNCTIONS,
                "exp(-beta cost), cost to the power -alpha, or their product.",
            ),
            p.choice("CONSTRAINT", "Totals to meet", CONSTRAINTS, "An end that is not met only weighs the zones."),
            _deterrence_parameter("BETA", "Beta (per unit of cost)", "exponential and combined"),
            _deterrence_parameter("ALPHA", "Alpha", "power and combined"),
            p.number("MEAN_COST", "Mean trip cost (in the costs' unit)", None, "Calibrates one parameter."),
            p.layer("OBSERVED", "Observed trips", "To calibrate on and to compare with.", optional=True),
            p.field("DISTRICT_FIELD", "District field", "TOTALS", "If chosen, the calibration is between districts."),
            *p.advanced(
                p.choice(
                    "INTRAZONAL",
                    "Costs within a zone",
                    INTRAZONAL_RULES,
                    "nearest turns a zero or a blank into half the cost to the nearest zone; given takes the costs "
                    "as they are; none allows no trips within a zone.",
                ),
                p.choice("RULE", "Side that rules", RULES, "Whose sum holds if both ends are met and they disagree."),
                p.field("ZONE_ID", "Zone id field", "TOTALS"),
                p.field("COST_FIELD", "Cost field", "COSTS", "By default cost, time_min, or the only one."),
                p.field("TRIPS_FIELD", "Observed trips field", "OBSERVED"),
                p.field("ORIGIN_FIELD", "Observed origin field", "OBSERVED"),
                p.field("DESTINATION_FIELD", "Observed destination field", "OBSERVED"),
            ),
            p.sink("OUTPUT", "Trips", p.TABLE, "origin, destination and trips."),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        model = core.gravity(
            inputs.layer("TOTALS"),
            inputs.layer("COSTS"),
            inputs.trips("OBSERVED"),
            **inputs.keywords(*_OPTIONS),
            fields=matrix_parameters.chosen_fields(inputs, *_ROLES),
            monitor=monitor,
        )
        return {
            "OUTPUT": model.matrix,
            "REPORT": File.of_text(model.report),
            "TOTAL": model.total,
            "UNDISTRIBUTED_TRIPS": model.undistributed_trips,
            "ALPHA_USED": model.alpha,
            "BETA_USED": model.beta,
            "MODELLED_MEAN_COST": model.mean_cost,
            "OBSERVED_MEAN_COST": model.observed_mean_cost,
            "COINCIDENCE": model.coincidence,
        }
