"""The report of vehicle blocks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.clock import format_minutes
from ...common.reports.charts import line_chart
from ...common.reports.gantt import Bar, gantt_chart
from ...common.reports.page import figures, page, table
from ...common.units import MINUTES_PER_DAY
from ...common.wording import amount, count
from .result import VehicleBlocks

_MOST_CHARTED = 400
_WAITING, _IN_SERVICE, _EMPTY = range(3)
_HEADINGS = {"service_min": "In service (min)", "wait_min": "Waiting (min)", "empty_min": "Empty (min)"}


def blocks_report(result: VehicleBlocks) -> str:
    blocks = result.blocks
    lead = (
        f"{count(result.fleet_size, 'vehicle runs', 'vehicles run')} {count(len(result.trips), 'trip')}, "
        f"with at most {result.peak_trips:,} under way at once. The plan is optimal for the given rules."
    )
    totals = {
        "Vehicles": result.fleet_size,
        **{heading.replace("min", "hours"): blocks[column].sum() / 60 for column, heading in _HEADINGS.items()},
        "Empty runs": len(result.deadheads),
        "Empty (km)": result.deadhead_km,
        "Cost, without that of the trips": result.total_cost,
    }
    overview = {
        "Block": blocks["block_id"],
        "Starts": _clock(blocks["start_min"]),
        "Ends": _clock(blocks["end_min"]),
        "Trips": blocks["trips"],
        **{heading: blocks[column] for column, heading in _HEADINGS.items()},
        "Empty (km)": blocks["empty_m"] / 1000,
        "Cost": blocks["cost"],
    }
    formats = {"Block": "", "Trips": ",", **dict.fromkeys(_HEADINGS.values(), ",.0f"), "Empty (km)": ",.1f"}
    sections = {
        "Totals": figures((name, amount(value)) for name, value in totals.items()),
        "Trips under way": _under_way(result.trips),
        "Times" if len(blocks) <= _MOST_CHARTED else f"Times of the first {_MOST_CHARTED} blocks": _chart(result),
        "Blocks": table(pd.DataFrame(overview), formats | {"Cost": ",.2f"}),
    }
    return page("Vehicle blocks", lead, result.notes, sections)


def _clock(minutes: pd.Series) -> np.ndarray:
    """A vehicle may leave the depot on the day before."""
    return format_minutes(np.where(minutes < 0, minutes % MINUTES_PER_DAY, minutes))


def _under_way(trips: pd.DataFrame) -> str:
    starts, ends = np.sort(trips["start_min"]), np.sort(trips["end_min"])
    times = np.unique(np.append(starts, ends))
    running = np.append(0, np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right"))
    return line_chart(
        np.repeat(times / 60, 2).tolist(), np.repeat(running, 2)[1:-1].tolist(), "Hour of the day", "Trips"
    )


def _chart(result: VehicleBlocks) -> str:
    rows: dict[int, list[Bar]] = {block: [] for block in range(1, min(result.fleet_size, _MOST_CHARTED) + 1)}
    trips, runs = (frame[frame["block_id"] <= _MOST_CHARTED] for frame in (result.trips, result.deadheads))
    for trip in trips.itertuples():
        if trip.wait_min:
            rows[trip.block_id].append(Bar(trip.start_min - trip.wait_min, trip.start_min, _WAITING, ""))
        name = f"{trip.trip_id}: {trip.from_stop} {trip.start_time} to {trip.to_stop} {trip.end_time}"
        rows[trip.block_id].append(Bar(trip.start_min, trip.end_min, _IN_SERVICE, name))
    for run in runs.itertuples():
        rows[run.block_id].append(Bar(run.start_min, run.end_min, _EMPTY, run.kind))
    return gantt_chart({f"Block {block}": bars for block, bars in rows.items()}, ("Waiting", "In service", "Empty"))
