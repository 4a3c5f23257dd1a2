"""``viario:disaggregatematrix``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.demand.balancing.options import EMPTY_CELLS, METHODS
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs
from . import matrix_parameters

if TYPE_CHECKING:
    from ..inputs import Inputs


class DisaggregateMatrix(Algorithm):
    ID = "disaggregatematrix"
    TITLE = "Disaggregate matrix"
    GROUP = "demand"
    TAGS = "matrix,od,disaggregate,split,district,freight,pattern"
    HELP = (
        "Splits the trips between districts among their zones, following a pattern matrix or the zones' weights. "
        "Every pair of districts keeps its total.",
        "For freight, the zones may have productions and attractions with exports and imports, and modes such as "
        "rail may need a least flow between the zones that have access to them.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Total"),
        "MAX_SHARE_CHANGE": (float, "Largest change of a cell's share"),
        "SOLVE_SECONDS": (float, "Solving time (s)"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            p.layer("MATRIX", "District matrix", "With origin, destination and one or more fields of trips."),
            p.layer("ZONES", "Zones", "With zone_id and district; perhaps weight, or productions and attractions."),
            p.layer("PATTERN", "Pattern", "A matrix between the zones, such as an older survey.", optional=True),
            p.field("WEIGHT_FIELD", "Weight field", "ZONES", "Serves without a pattern: weight or population."),
            p.choice(
                "METHOD",
                "Method",
                METHODS,
                "furness scales the pattern; ssd has the least squared change; minimax the least largest change.",
            ),
            p.choice("EMPTY_CELLS", "Empty cells", EMPTY_CELLS, "keep leaves them empty; fill lets them take trips."),
            *p.advanced(
                p.field(
                    "MODES",
                    "Flows of modes that need access",
                    "MATRIX",
                    "Parts of the total, such as rail. The zones need a field of yes and no with the same name.",
                    many=True,
                ),
                p.field("DISTRICT_FIELD", "District field", "ZONES"),
                p.field("VALUE_FIELD", "Value field", "MATRIX", "Leave it empty to split every field of trips."),
                *matrix_parameters.id_fields(),
                p.field("PRODUCTIONS_FIELD", "Productions field", "ZONES"),
                p.field("ATTRACTIONS_FIELD", "Attractions field", "ZONES"),
            ),
            p.sink("OUTPUT", "Zone matrix", p.TABLE, "A row for each pair of zones with trips."),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        roles = ("value", "district", "weight", "productions", "attractions")
        split = core.disaggregate_matrix(
            inputs.trips("MATRIX"),
            inputs.layer("ZONES"),
            inputs.trips("PATTERN"),
            fields=matrix_parameters.chosen_fields(inputs, *roles),
            monitor=monitor,
            **inputs.keywords("METHOD", "MODES", "EMPTY_CELLS"),
        )
        return {
            "OUTPUT": split.matrix,
            "REPORT": File.of_text(split.report),
            "TOTAL": split.total,
            "MAX_SHARE_CHANGE": split.max_share_change,
            "SOLVE_SECONDS": split.solve_seconds,
        }
