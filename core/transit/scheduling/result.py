"""What ``vehicle_blocks`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class VehicleBlocks:
    """A block is one vehicle's day. Times are in minutes after midnight.

    Attributes:
        trips: a line for each, by ``block_id`` and ``position``.
        blocks: a row for each vehicle.
        deadheads: a line for each empty run.
        timetable: the one given, with the new ``block_id``.
        peak_trips: the most trips under way at once, which no fleet can be smaller than.
        total_cost: of the vehicles, the empty runs and the waits; the trips themselves cost the same in any plan.
    """

    trips: pd.DataFrame = field(repr=False)
    blocks: pd.DataFrame = field(repr=False)
    deadheads: pd.DataFrame = field(repr=False)
    timetable: pd.DataFrame = field(repr=False)
    fleet_size: int
    peak_trips: int
    total_cost: float
    deadhead_km: float
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page, with a time chart of the blocks."""
        from .report import blocks_report

        return blocks_report(self)
