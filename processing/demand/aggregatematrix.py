"""``viario:aggregatematrix``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import Outputs
from . import matrix_parameters

if TYPE_CHECKING:
    from ..inputs import Inputs


class AggregateMatrix(Algorithm):
    ID = "aggregatematrix"
    TITLE = "Aggregate matrix"
    GROUP = "demand"
    TAGS = "matrix,od,aggregate,sum,district,sparsity"
    HELP = (
        "Sums a trip matrix from zones to districts. The total stays the same, "
        "and the log gives the share of empty cells before and after.",
        "The zones need an id and a district, as they come from Merge zones into districts.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Total"),
        "SPARSITY_BEFORE": (float, "Share of empty cells before"),
        "SPARSITY_AFTER": (float, "Share of empty cells after"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            matrix_parameters.matrix(),
            p.layer("ZONES", "Zones", "With zone_id and district."),
            *p.advanced(
                p.field("DISTRICT_FIELD", "District field", "ZONES"),
                p.field("VALUE_FIELD", "Value field", "MATRIX", "Leave it empty to sum every field of trips."),
                *matrix_parameters.id_fields(),
            ),
            p.sink("OUTPUT", "District matrix", p.TABLE, "A row for each pair of districts with trips."),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        summed = core.aggregate_matrix(
            inputs.trips("MATRIX"),
            inputs.layer("ZONES"),
            fields=matrix_parameters.chosen_fields(inputs, "value", "district"),
            monitor=monitor,
        )
        return {
            "OUTPUT": summed.matrix,
            "TOTAL": summed.total,
            "SPARSITY_BEFORE": summed.sparsity_before,
            "SPARSITY_AFTER": summed.sparsity_after,
        }
