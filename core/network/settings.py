"""How a network is built from layers. This module imports no library, so dialogs can show its defaults."""

from __future__ import annotations

from dataclasses import dataclass

from ..common.options import check_choice, check_range
from ..common.units import KMH, METRES, MINUTES

JOINS = ("auto", "geometry")

LANE_CAPACITY = 900.0  # vehicles per hour: a lane of an urban street that has green half the time


@dataclass(frozen=True)
class NetworkSettings:
    """Defaults and tolerances for building the graph.

    Attributes:
        join: ``"auto"`` joins roads by their node ids where they have some; ``"geometry"`` ignores the ids.
        tolerance: line ends this many metres apart are joined.
        node_crossings: also join lines where they cross on one level; node ids are then ignored.
        u_turns: whether a route may turn back where the road goes on. At a dead end it always may.
        default_speed: km/h, for roads with neither a speed nor a time.
        default_capacity: vehicles per hour and lane, for roads whose capacity is blank or zero.
        alpha, beta: the BPR parameters of roads that have none.
        length_unit, speed_unit, time_unit: the units of columns whose names do not state one.
        connectors: the most connectors that a zone without a node gets.
        connector_speed: km/h along a connector.
        far: a zone or point this many metres from the roads gets a warning.
        through_zones: whether trips may pass through the node of a zone that has no ``through`` value.
    """

    join: str = "auto"
    tolerance: float = 1.0
    node_crossings: bool = False
    u_turns: bool = True
    default_speed: float = 50.0
    default_capacity: float | None = None
    alpha: float = 0.15
    beta: float = 4.0
    length_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    connectors: int = 3
    connector_speed: float = 20.0
    far: float = 1000.0
    through_zones: bool = False

    def __post_init__(self) -> None:
        check_choice("way of joining roads", self.join, JOINS)
        for name, units in (("length_unit", METRES), ("speed_unit", KMH), ("time_unit", MINUTES)):
            if (unit := getattr(self, name)) is not None:
                check_choice(name.replace("_", " "), unit, units)
        for name in ("tolerance", "alpha", "beta", "far"):
            check_range(name, getattr(self, name))
        for name in ("default_speed", "default_capacity", "connector_speed"):
            if (value := getattr(self, name)) is not None:
                check_range(name.replace("_", " "), value, above=True)
        check_range("number of connectors", self.connectors, 1)
