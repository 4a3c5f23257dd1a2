"""``viario:importgmns``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ... import core
from ...core.common.errors import InputError
from ...core.common.monitor import Monitor
from ...core.common.units import KMH, METRES
from .. import parameters as p
from ..algorithm import Algorithm
from ..locations import sink_text
from ..results import Outputs
from . import model

if TYPE_CHECKING:
    from ..inputs import Inputs


class ImportGmns(Algorithm):
    ID = "importgmns"
    TITLE = "Import GMNS network"
    GROUP = "formats"
    TAGS = "gmns,dtalite,import,network,movements,turns,trips"
    HELP = (
        "Reads the car network of a folder in the General Modeling Network Specification (GMNS), or in DTALite's "
        "flavour of it, and writes roads, zones, demand and turns that are ready for Assign traffic.",
        "The folder needs link.csv and node.csv. Units and the CRS come from config.csv. If the lengths disagree "
        "with the geometry, the unit that fits is used, with a warning. Capacities are multiplied by the lanes.",
        "Zones sit at their centroids, and the log says how those were found. Trips come from demand.csv.",
        "At a node that has rows in movement.csv, every turn that is not listed is banned.",
    )

    def dialog(self) -> list[p.Parameter]:
        return [
            p.folder("FOLDER", "GMNS folder", "The folder that holds link.csv and node.csv."),
            p.crs("CRS", "CRS of the coordinates", "It overrules config.csv, and does not change the coordinates."),
            p.choice("LENGTH_UNIT", "Length unit", [p.AUTO, *METRES], "auto asks config.csv and the geometry."),
            p.choice("SPEED_UNIT", "Speed unit", [p.AUTO, *KMH], "auto asks config.csv, or goes by the length unit."),
            p.choice(
                "ZONE_ACCESS",
                "Trips start and end at",
                ["centroid", "any-node"],
                "any-node adds free connectors to every node with the zone's id, as DTALite does. Trips get shorter.",
            ),
            *p.advanced(
                p.text(
                    "CAR_USES",
                    "Uses that mean cars",
                    "Names in allowed_uses, between commas; else auto, sov and the like.",
                )
            ),
            *model.sinks(),
            p.sink(
                "OUTPUT_TURNS", "Turns", p.TABLE, "from_link, to_link, via_node, penalty_min and banned.", optional=True
            ),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        from ...core.formats.gmns.folder import Folder
        from ...core.formats.gmns.turns import no_turns

        for file in Folder(inputs.value("FOLDER"), monitor).files.values():
            self._protect(file, inputs)
        units = {name: unit for name, unit in inputs.keywords("LENGTH_UNIT", "SPEED_UNIT").items() if unit != p.AUTO}
        found = core.read_gmns(**inputs.keywords("FOLDER", "CRS", "CAR_USES", "ZONE_ACCESS"), **units, monitor=monitor)
        return {**model.outputs(found), "OUTPUT_TURNS": no_turns() if found.turns is None else found.turns}

    def _protect(self, file: Path, inputs: Inputs) -> None:
        for output in self.destinationParameterDefinitions():
            target = Path(sink_text(inputs.parameters.get(output.name()), inputs.context))
            if target.suffix.lower() == ".csv" and target.is_file() and target.samefile(file):
                raise InputError(f"{output.name()} would overwrite {file}, which is read. Choose another file.")
