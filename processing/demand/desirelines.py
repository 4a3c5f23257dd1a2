"""``viario:desirelines``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.demand.options import MIN_LINE_VALUE
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import Outputs, Styled
from ..styles import matrices as styles
from . import matrix_parameters

if TYPE_CHECKING:
    from ..inputs import Inputs


class DesireLines(Algorithm):
    ID = "desirelines"
    TITLE = "Draw desire lines"
    GROUP = "demand"
    TAGS = "matrix,desire,lines,od,flow,map,spider,commute"
    HELP = (
        "Draws a straight line between the centres of two zones for each pair of a matrix, "
        "the wider and darker the larger its value.",
        "The two directions of a pair lie on top of each other, so combine them to see the whole flow. "
        "A least value or a largest number of lines keeps the map readable.",
        "Pairs within one zone, and pairs whose zone is not in the layer, have no line. The log counts them.",
    )
    RESULTS: ClassVar = {
        "LINES": (float, "Lines drawn"),
        "TOTAL": (float, "Sum of the values drawn"),
        "INTRAZONAL_PAIRS": (float, "Pairs within one zone"),
        "UNMATCHED_PAIRS": (float, "Pairs with a zone that is missing or has no geometry"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            matrix_parameters.matrix(),
            p.layer("ZONES", "Zones", "Polygons or points, with the ids that the matrix uses."),
            p.field("VALUE_FIELD", "Value to draw", "MATRIX"),
            p.flag(
                "BOTH_DIRECTIONS",
                "Combine both directions",
                "One line for two zones, with the sum of their trips or the mean of their costs.",
            ),
            p.number("MIN_VALUE", "Least value (in the matrix's unit)", MIN_LINE_VALUE, "Smaller lines are left out."),
            p.number("MAX_LINES", "Largest number of lines", None, "Keeps the largest. Empty keeps all.", decimals=0),
            *p.advanced(matrix_parameters.value_kind(), *matrix_parameters.id_fields()),
            p.sink("OUTPUT", "Desire lines", p.LINES, "A line for each pair, with the matrix's values."),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        drawn = core.desire_lines(
            inputs.matrix("MATRIX", inputs.value("KIND")),
            inputs.layer("ZONES"),
            **inputs.keywords("BOTH_DIRECTIONS", "MIN_VALUE", "MAX_LINES", "KIND"),
            fields=matrix_parameters.chosen_fields(inputs, "value"),
            monitor=monitor,
        )
        return {
            "OUTPUT": Styled(drawn.lines, partial(styles.desire_lines, value=drawn.value)),
            "LINES": len(drawn.lines),
            "TOTAL": drawn.total,
            "INTRAZONAL_PAIRS": drawn.intrazonal_pairs,
            "UNMATCHED_PAIRS": drawn.unmatched_pairs,
        }
