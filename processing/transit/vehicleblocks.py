"""``viario:vehicleblocks``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.common.monitor import Monitor
from ...core.network.settings import STRAIGHT_KMH
from ...core.transit.scheduling.options import COST_PER_HOUR, COST_PER_KM, DEPOT_STAY_MIN, LAYOVER_MIN
from .. import network_parameters as network
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs, Styled
from ..styles import scheduling as styles

if TYPE_CHECKING:
    from ..inputs import Inputs


class VehicleBlocks(Algorithm):
    ID = "vehicleblocks"
    TITLE = "Plan vehicle blocks"
    GROUP = "transit"
    TAGS = "fleet,vehicle scheduling,block,bus,timetable,gtfs,deadhead,layover,depot,interlining"
    HELP = (
        "Finds the fewest vehicles that can run a timetable, and for those the blocks with the least cost of empty "
        "runs and waits. The solution is exact. The report has a time chart of the blocks.",
        "Give it the timetable and the stops from Import GTFS feed. Empty vehicles follow the roads if there are "
        "some, and else go in straight lines. For trains, set the longest empty run to 0.",
    )
    RESULTS: ClassVar = {
        "FLEET_SIZE": (float, "Number of vehicles"),
        "PEAK_TRIPS": (float, "Most trips under way at once"),
        "DEADHEAD_KM": (float, "Length of the empty runs (km)"),
        "TOTAL_COST": (float, "Cost of the vehicles, empty runs and waits"),
        "SOLVE_SECONDS": (float, "Solving time (s)"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            p.layer("TIMETABLE", "Timetable", "A row for each call: trip_id, stop_id, arrival and departure."),
            p.layer("STOPS", "Stops", "With stop_id, and layover_min where a terminal has its own."),
            p.layer("DEPOT", "Depot", "One place. Without it, blocks begin and end at terminals.", optional=True),
            network.roads(optional=True),
            p.number("LAYOVER", "Shortest layover (min)", LAYOVER_MIN, "After each trip.", decimals=1),
            p.number("MAX_DEADHEAD", "Longest empty run (min)", None, "Between terminals; 0 allows none.", decimals=1),
            p.field(
                "GROUP_FIELD",
                "Keep trips apart by",
                "TIMETABLE",
                "Trips with different values never share a vehicle. route_id keeps each vehicle on one route.",
            ),
            *p.advanced(
                p.number("FIXED_COST", "Cost per vehicle", None, "Empty puts the least fleet first.", decimals=2),
                p.number("COST_PER_KM", "Cost per empty km", COST_PER_KM, "In any currency.", decimals=2),
                p.number("COST_PER_HOUR", "Cost per hour", COST_PER_HOUR, "Empty, or at a terminal.", decimals=2),
                p.number("DEPOT_STAY", "Shortest stay in the depot (min)", DEPOT_STAY_MIN, "It is free.", decimals=1),
                p.number("SPEED", "Speed without roads (km/h)", STRAIGHT_KMH, "Along a straight line.", decimals=1),
                network.turns(),
                network.times(),
                *network.road_parameters(),
                *network.field_parameters("ROADS", without=network.CONGESTION_ROLES),
            ),
            p.sink("OUTPUT", "Trips by block", p.LINES, "A line for each trip, with trip_id and block_id."),
            p.sink("OUTPUT_BLOCKS", "Blocks", p.TABLE, "A row for each vehicle.", optional=True),
            p.sink("OUTPUT_DEADHEADS", "Empty runs", p.LINES, "Between terminals and the depot.", optional=True),
            p.sink(
                "OUTPUT_TIMETABLE", "Timetable with blocks", p.TABLE, "With the new ids.", optional=True, wanted=False
            ),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        result = core.vehicle_blocks(
            timetable=inputs.layer("TIMETABLE"),
            stops=inputs.layer("STOPS"),
            depot=inputs.layer("DEPOT"),
            roads=inputs.layer("ROADS"),
            turns=inputs.layer("TURNS"),
            **inputs.keywords("LAYOVER", "MAX_DEADHEAD", "DEPOT_STAY", "SPEED", "TIMES"),
            **inputs.keywords("FIXED_COST", "COST_PER_KM", "COST_PER_HOUR"),
            group=inputs.value("GROUP_FIELD"),
            network=network.chosen_settings(inputs),
            fields=network.chosen_fields(inputs),
            monitor=monitor,
        )
        return {
            "OUTPUT": Styled(result.trips, styles.trips),
            "OUTPUT_BLOCKS": result.blocks,
            "OUTPUT_DEADHEADS": Styled(result.deadheads, styles.deadheads),
            "OUTPUT_TIMETABLE": result.timetable,
            "REPORT": File.of_text(result.report),
            "FLEET_SIZE": result.fleet_size,
            "PEAK_TRIPS": result.peak_trips,
            "DEADHEAD_KM": result.deadhead_km,
            "TOTAL_COST": result.total_cost,
            "SOLVE_SECONDS": result.solve_seconds,
        }
