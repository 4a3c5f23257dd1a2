"""The report of vehicle blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.clock import format_minutes
from ...common.monitor import Note
from ...common.reports import page
from ...common.reports.charts import line_chart
from ...common.reports.gantt import Bar, gantt_chart
from ...common.units import MINUTES_PER_DAY
from ...common.wording import amount, count

_MAX_CHARTED_BLOCKS = 400
_ACTIVITIES = ("Waiting", "In service", "Empty")  # the Gantt chart's legend
_WAITING, _IN_SERVICE, _EMPTY = range(len(_ACTIVITIES))
_TIME_COLUMNS = {"service_min": "In service", "wait_min": "Waiting", "empty_min": "Empty"}


class ReportData(NamedTuple):
    """The fields of ``VehicleBlocks`` that the report shows."""

    trips: pd.DataFrame
    blocks: pd.DataFrame
    deadheads: pd.DataFrame
    peak_trips: int
    total_cost: float
    deadhead_km: float
    notes: Sequence[Note]


def blocks_report(data: ReportData) -> str:
    fleet_size = len(data.blocks)
    lead = (
        f"{count(fleet_size, 'vehicle runs', 'vehicles run')} {count(len(data.trips), 'trip')}, "
        f"with at most {data.peak_trips:,} under way at once. The plan is optimal for the given rules."
    )
    chart_heading = "Times"
    if fleet_size > _MAX_CHARTED_BLOCKS:
        chart_heading = f"Times of the first {_MAX_CHARTED_BLOCKS} blocks"
    sections = {
        "Totals": _totals(data),
        "Trips under way": _trips_under_way(data.trips),
        chart_heading: _gantt_chart(data),
        "Blocks": _block_table(data.blocks),
    }
    return page.page("Vehicle blocks", lead, data.notes, sections)


def _totals(data: ReportData) -> str:
    hours = {f"{label} (hours)": data.blocks[column].sum() / 60 for column, label in _TIME_COLUMNS.items()}
    totals = {
        "Vehicles": len(data.blocks),
        **hours,
        "Empty runs": len(data.deadheads),
        "Empty (km)": data.deadhead_km,
        "Cost, without that of the trips": data.total_cost,
    }
    return page.figures((label, amount(value)) for label, value in totals.items())


def _block_table(blocks: pd.DataFrame) -> str:
    minutes = {f"{label} (min)": blocks[column] for column, label in _TIME_COLUMNS.items()}
    columns = {
        "Block": blocks["block_id"],
        "Starts": _clock_times(blocks["start_min"]),
        "Ends": _clock_times(blocks["end_min"]),
        "Trips": blocks["trips"],
        **minutes,
        "Empty (km)": blocks["empty_m"] / 1000,
        "Cost": blocks["cost"],
    }
    formats = {"Block": "", "Trips": ",", **dict.fromkeys(minutes, ",.0f"), "Empty (km)": ",.1f", "Cost": ",.2f"}
    return page.table(pd.DataFrame(columns), formats)


def _clock_times(minutes: pd.Series) -> np.ndarray:
    """A vehicle may leave the depot on the day before."""
    return format_minutes(np.where(minutes < 0, minutes % MINUTES_PER_DAY, minutes))


def _trips_under_way(trips: pd.DataFrame) -> str:
    """A step chart, with two points at each time: the number of trips before it, and that after it."""
    starts = np.sort(trips["start_min"])
    ends = np.sort(trips["end_min"])
    times = np.unique(np.append(starts, ends))
    under_way = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")
    hours = np.repeat(times / 60, 2)
    steps = np.repeat(np.append(0, under_way), 2)[1:-1]
    return line_chart(hours.tolist(), steps.tolist(), "Hour of the day", "Trips")


def _gantt_chart(data: ReportData) -> str:
    charted = min(len(data.blocks), _MAX_CHARTED_BLOCKS)
    bars: dict[int, list[Bar]] = {block: [] for block in range(1, charted + 1)}
    for trip in data.trips[data.trips["block_id"] <= charted].itertuples():
        if trip.wait_min:
            bars[trip.block_id].append(Bar(trip.start_min - trip.wait_min, trip.start_min, _WAITING, ""))
        tooltip = f"{trip.trip_id}: {trip.from_stop} {trip.start_time} to {trip.to_stop} {trip.end_time}"
        bars[trip.block_id].append(Bar(trip.start_min, trip.end_min, _IN_SERVICE, tooltip))
    for deadhead in data.deadheads[data.deadheads["block_id"] <= charted].itertuples():
        bars[deadhead.block_id].append(Bar(deadhead.start_min, deadhead.end_min, _EMPTY, deadhead.kind))
    return gantt_chart({f"Block {block}": row for block, row in bars.items()}, _ACTIVITIES)
