"""What the algorithms that import a whole model share: the choice of units, and three outputs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..results import Outputs, Styled
from ..styles import inputs as styles

if TYPE_CHECKING:
    from ...core.formats.model import Model
    from ..inputs import Inputs


def chosen_unit(inputs: Inputs, name: str) -> str | None:
    """A unit parameter's value, or None if the files are to decide."""
    unit = inputs.value(name)
    return None if unit == p.AUTO else unit


def model_sinks() -> list[p.Parameter]:
    return [
        p.sink("OUTPUT_ROADS", "Roads", p.LINES, "A row for each link, with the standard columns."),
        p.sink("OUTPUT_ZONES", "Zones", p.POINTS, "zone_id, node_id and through.", optional=True),
        p.sink("OUTPUT_DEMAND", "Demand", p.TABLE, "origin, destination and trips.", optional=True),
    ]


def model_outputs(model: Model) -> Outputs:
    return {
        "OUTPUT_ROADS": Styled(model.roads, styles.roads),
        "OUTPUT_ZONES": Styled(model.zones, styles.zones),
        "OUTPUT_DEMAND": model.demand,
    }
