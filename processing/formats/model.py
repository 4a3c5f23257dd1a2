"""The three outputs of every algorithm that imports a whole model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..results import Outputs, Styled
from ..styles import inputs as styles

if TYPE_CHECKING:
    from ...core.formats.model import Model


def sinks() -> list[p.Parameter]:
    return [
        p.sink("OUTPUT_ROADS", "Roads", p.LINES, "A row for each link, with the standard columns."),
        p.sink("OUTPUT_ZONES", "Zones", p.POINTS, "zone_id, node_id and through.", optional=True),
        p.sink("OUTPUT_DEMAND", "Demand", p.TABLE, "origin, destination and trips.", optional=True),
    ]


def outputs(model: Model) -> Outputs:
    return {
        "OUTPUT_ROADS": Styled(model.roads, styles.roads),
        "OUTPUT_ZONES": Styled(model.zones, styles.zones),
        "OUTPUT_DEMAND": model.demand,
    }
