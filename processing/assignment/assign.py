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
        "Demand has origin, destination and trips, in vehicles per hour; a CSV, xlsx or OMX file works as it is.",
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
            network.zones(),
            p.layer("DEMAND", "Demand (vehicles per hour)", "A table with origin, destination and trips."),
            network.turns(),
            p.number("GAP", "Relative gap", DEFAULT_GAP, "The share of all cost left to save.", decimals=16),
            p.number("DISTANCE_WEIGHT", "Distance weight (min/km)", 0, "What a kilometre is worth.", decimals=8),
            p.number("TOLL_WEIGHT", "Toll weight (min per unit of toll)", 0, "What a unit is worth.", decimals=8),
            *p.advanced(
                p.choice("PRINCIPLE", "Principle", PRINCIPLES, "user: each driver takes a cheapest route."),
                p.choice(
                    "METHOD",
                    "Method",
                    ASSIGNMENT_METHODS,
                    "auto is fastest; ismo-acg needs the compiled engine to be quick.",
                ),
                p.engine(),
                p.number("MAX_ITERATIONS", "Iteration limit", DEFAULT_ITERATIONS, "Converged or not.", decimals=0),
                p.number("TIME_LIMIT", "Time limit (s)", None, "Of the solver, checked after each iteration."),
                p.number("THREADS", "Threads (0 for all cores)", 0, "Of the compiled engine.", decimals=0),
                p.flag("ALL_TURNS", "Turn flows at every junction", "Else only where a turn has a penalty or a ban."),
                p.flag("DRIVE_ON_LEFT", "Traffic drives on the left", "The side on which the map draws a direction."),
                *network.road_parameters(),
                *network.congestion_parameters(),
                *network.zone_parameters(),
                *network.field_parameters("ROADS", "ZONES", "DEMAND"),
            ),
            p.sink("OUTPUT", "Flows", p.LINES, "A row for each directed link."),
            p.sink("OUTPUT_UNASSIGNED", "Demand without a route", p.LINES, "A line for each pair.", optional=True),
            p.sink("OUTPUT_SKIMS", "Costs between zones", p.TABLE, "A row for each pair.", optional=True, wanted=False),
            p.sink("OUTPUT_TURNS", "Turn flows", p.LINES, "A row for each movement.", optional=True, wanted=False),
            p.report(),
        ]

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        result = core.assign(
            inputs.layer("ROADS"),
            inputs.layer("ZONES"),
            inputs.trips("DEMAND"),
            **inputs.keywords("GAP", "DISTANCE_WEIGHT", "TOLL_WEIGHT", "PRINCIPLE", "METHOD", "ENGINE"),
            turns=inputs.layer("TURNS"),
            # With no turn table, whoever asks for turn flows can only mean all of them.
            all_turns=inputs.value("ALL_TURNS") or (inputs.has("OUTPUT_TURNS") and not inputs.has("TURNS")),
            **inputs.keywords("MAX_ITERATIONS", "TIME_LIMIT", "THREADS"),
            network=network.chosen_settings(inputs),
            fields=network.chosen_fields(inputs),
            monitor=monitor,
        )
        return {
            "OUTPUT": Styled(result.links, partial(flows.flows, drive_on_left=inputs.value("DRIVE_ON_LEFT"))),
            "OUTPUT_UNASSIGNED": Styled(result.unassigned, flows.unassigned),
            "OUTPUT_TURNS": Styled(result.turns, flows.turns),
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
