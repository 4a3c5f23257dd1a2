"""``viario:sampledata``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.monitor import Monitor
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import Outputs, Package, Styled
from ..styles import districts
from ..styles import inputs as styles

if TYPE_CHECKING:
    from ..inputs import Inputs

_STYLES = {"zones": styles.zones, "river": styles.water, "roads": styles.roads, "districts": districts.outlines}


class SampleData(Algorithm):
    ID = "sampledata"
    TITLE = "Create sample town"
    GROUP = "data"
    TAGS = "sample,example,demo,synthetic,town"
    HELP = (
        "Generates a synthetic town to try Viario on, as one GeoPackage: roads, a river, "
        "zones with population, jobs and a district, and the car trips of a congested morning peak hour.",
        "Give its roads, zones and demand layers to Assign traffic; nothing else needs to be set.",
    )

    def dialog(self) -> list[p.Parameter]:
        return [
            *p.advanced(p.number("SEED", "Random seed", 1, "Another seed gives another town.", decimals=0)),
            p.file_out(
                "OUTPUT", "Sample town", "GeoPackage (*.gpkg)", "The layers roads, zones, districts, demand and river."
            ),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        layers = core.sample_town(inputs.value("SEED")).layers()
        return {"OUTPUT": Package({name: Styled(frame, _STYLES.get(name)) for name, frame in layers.items()})}
