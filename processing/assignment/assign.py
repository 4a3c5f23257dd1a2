"""``viario:assign``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, ClassVar

from ... import core
from ...core.assignment.settings import DEFAULT_GAP, DEFAULT_ITERATIONS
from ...core.monitor import Monitor
from ...core.options import ASSIGNMENT_METHODS, PRINCIPLES
from .. import network_parameters as network
from .. import parameters as p
from ..algorithm import Algorithm
from ..results import File, Outputs, Styled
from ..styles import flows

if TYPE_CHECKING:
    from ..inputs import Inputs


class Assign(Algorithm):
    ID = "assign"
    TITLE = "Assign traffic"
    GROUP = "assignment"
    TAGS = "traffic,assignment,equilibrium,wardrop,bpr,flow,volume,congestion,od"
    HELP = (
        "Loads a trip table onto roads, so that no driver can save time by changing route (user equilibrium). "
        "The result is a map of flow and congestion for each direction of each road.",
        "Roads need a speed (speed_kmh) or a time (time_min), and a capacity in vehicles per hour and direction. "
        "With from_node and to_node they are joined by those ids and are one-way; otherwise they are joined where "
        "they share a vertex or end near each other, and are two-way. A direction field overrides that.",
        "Zones need a zone_id. They sit at their node_id, or else get connectors to the nearest junctions. "
        "Demand has origin, destination and trips, in vehicles per hour; a CSV file works as it is.",
        "Fields are found by name, and the log says which served for what. "
        "To choose others, or to set defaults, open the advanced parameters.",
    )
    RESULTS: ClassVar = {
        "RELATIVE_GAP": (float, "Relative gap of the flows"),
        "CONVERGED": (bool, "Whether the gap was reached"),
        "ITERATIONS": (float, "Iterations"),
        "OBJECTIVE": (float, "Beckmann objective"),
        "TOTAL_TIME": (float, "Total travel time (vehicle-minutes)"),
        "ASSIGNED_TRIPS": (float, "Trips assigned"),
        "INTRAZONAL_TRIPS": (float, "Intrazonal trips"),
        "UNASSIGNED_TRIPS": (float, "Trips without a route"),
        "SOLVE_SECONDS": (float, "Solver time (s)"),
        "ENGINE_USED": (str, "Engine used"),
    }

    def dialog(self) -> list[p.Parameter]:
        return [
            network.roads(),
            p.layer("ZONES", "Zones", "Polygons, points, or a table with node_id; each with a zone_id."),
            p.layer("DEMAND", "Demand (vehicles per hour)", "A table with origin, destination and trips."),
            p.number(
                "GAP",
                "Relative gap",
                DEFAULT_GAP,
                "Stop when changing route could save this share of all cost.",
                decimals=16,
            ),
            p.number(
                "DISTANCE_WEIGHT",
                "Distance weight (min/km)",
                0,
                "The minutes that a kilometre is worth.",
                decimals=10,
            ),
            p.number(
                "TOLL_WEIGHT",
                "Toll weight (min per unit of toll)",
                0,
                "The minutes that a unit of toll is worth.",
                decimals=10,
            ),
            *p.advanced(
                p.choice("PRINCIPLE", "Principle", PRINCIPLES, "user: each driver takes a cheapest route."),
                p.choice(
                    "METHOD",
                    "Method",
                    ASSIGNMENT_METHODS,
                    "auto is the fastest. ismo-acg is very slow on the stock engine.",
                ),
                p.engine(),
                p.number(
                    "MAX_ITERATIONS",
                    "Iteration limit",
                    DEFAULT_ITERATIONS,
                    "Stop here, converged or not.",
                    decimals=0,
                ),
                p.number(
                    "TIME_LIMIT",
                    "Time limit (s)",
                    None,
                    "Stop after the iteration in which the solver's time passes this.",
                ),
                p.number(
                    "THREADS",
                    "Threads (0 for all cores)",
                    0,
                    "Of the compiled engine; no effect on the result.",
                    decimals=0,
                ),
                p.flag(
                    "DRIVE_ON_LEFT",
                    "Traffic drives on the left",
                    "The side on which the map draws each direction.",
                ),
                *network.road_parameters(),
                *network.congestion_parameters(),
                *network.zone_parameters(),
                *network.field_parameters("ROADS", "ZONES", "DEMAND"),
            ),
            p.sink("OUTPUT", "Flows", p.LINES, "A row for each directed link."),
            p.sink(
                "OUTPUT_UNASSIGNED",
                "Demand without a route",
                p.LINES,
                "A straight line for each pair.",
                optional=True,
            ),
            p.sink(
                "OUTPUT_SKIMS",
                "Costs between zones",
                p.TABLE,
                "A row for each assigned pair.",
                optional=True,
                wanted=False,
            ),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        result = core.assign(
            inputs.layer("ROADS"),
            inputs.layer("ZONES"),
            inputs.layer("DEMAND"),
            **inputs.keywords("GAP", "DISTANCE_WEIGHT", "TOLL_WEIGHT", "PRINCIPLE", "METHOD", "ENGINE"),
            **inputs.keywords("MAX_ITERATIONS", "TIME_LIMIT", "THREADS"),
            network=network.chosen_settings(inputs),
            fields=network.chosen_fields(inputs),
            monitor=monitor,
        )
        return {
            "OUTPUT": Styled(result.links, partial(flows.flows, drive_on_left=inputs.value("DRIVE_ON_LEFT"))),
            "OUTPUT_UNASSIGNED": Styled(result.unassigned, flows.unassigned),
            "OUTPUT_SKIMS": result.skims,
            "REPORT": File.of_text(result.report),
            "RELATIVE_GAP": result.relative_gap,
            "CONVERGED": result.converged,
            "ITERATIONS": len(result.history),
            "OBJECTIVE": result.objective,
            "TOTAL_TIME": result.total_time,
            "ASSIGNED_TRIPS": result.assigned_trips,
            "INTRAZONAL_TRIPS": result.intrazonal_trips,
            "UNASSIGNED_TRIPS": result.unassigned_trips,
            "SOLVE_SECONDS": result.solve_seconds,
            "ENGINE_USED": result.engine,
        }
