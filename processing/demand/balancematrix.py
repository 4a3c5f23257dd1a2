"""``viario:balancematrix``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.demand.balancing.options import EMPTY_CELLS, METHODS, RULES, SIMILARITIES
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs
from . import matrix_parameters

if TYPE_CHECKING:
    from ..inputs import Inputs


class BalanceMatrix(Algorithm):
    ID = "balancematrix"
    TITLE = "Balance matrix"
    GROUP = "demand"
    TAGS = "matrix,od,balance,furness,fratar,ipf,growth,forecast,totals"
    HELP = (
        "Fits a trip matrix to new productions and attractions, and keeps it as like the old one as they allow.",
        "Cells may have minimums and maximums, and several classes may share caps. "
        "If no matrix can meet the totals, the error names the zones at fault.",
    )
    RESULTS: ClassVar = {
        "TOTAL": (float, "Total"),
        "MAX_SHARE_CHANGE": (float, "Largest change of a cell's share"),
        "SOLVE_SECONDS": (float, "Solving time (s)"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            matrix_parameters.matrix(),
            p.layer(
                "TOTALS",
                "Totals (trips)",
                "With zone_id, productions and attractions. For several classes, productions_car and so on.",
            ),
            p.choice(
                "METHOD",
                "Method",
                METHODS,
                "furness scales rows and columns; ssd has the least squared change; minimax the least largest change.",
            ),
            p.choice(
                "RULE",
                "Side that rules",
                RULES,
                "If the sums differ, the other side is scaled to this one. mean scales both; neither is an error.",
            ),
            p.choice("EMPTY_CELLS", "Empty cells", EMPTY_CELLS, "keep leaves them empty; fill lets them take trips."),
            p.layer(
                "BOUNDS",
                "Bounds on cells (trips)",
                "With origin, destination, and min and max (min_car for a class), or a cap on all classes together.",
                optional=True,
            ),
            *p.advanced(
                p.choice("SIMILARITY", "Stay near", SIMILARITIES, "For ssd and minimax: the cells' shares or trips."),
                p.field("VALUE_FIELD", "Value field", "MATRIX", "Leave it empty to balance every field with totals."),
                *matrix_parameters.id_fields(zones="TOTALS"),
                p.field("PRODUCTIONS_FIELD", "Productions field", "TOTALS"),
                p.field("ATTRACTIONS_FIELD", "Attractions field", "TOTALS"),
            ),
            p.sink("OUTPUT", "Balanced matrix", p.TABLE, "A row for each pair of zones with trips."),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        balanced = core.balance_matrix(
            inputs.trips("MATRIX"),
            inputs.layer("TOTALS"),
            bounds=inputs.layer("BOUNDS"),
            fields=matrix_parameters.chosen_fields(inputs, "value", "productions", "attractions"),
            monitor=monitor,
            **inputs.keywords("METHOD", "RULE", "EMPTY_CELLS", "SIMILARITY"),
        )
        return {
            "OUTPUT": balanced.matrix,
            "REPORT": File.of_text(balanced.report),
            "TOTAL": balanced.total,
            "MAX_SHARE_CHANGE": balanced.max_share_change,
            "SOLVE_SECONDS": balanced.solve_seconds,
        }
