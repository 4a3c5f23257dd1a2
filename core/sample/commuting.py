"""The buses' weekday timetable, and the passengers of its morning peak."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common.clock import format_minutes
from .feed import HEADWAYS, route_departures, route_runs
from .town import SampleTown

_SEATS, _GROUPS = 50, 500
_SHIFT_STARTS_MIN, _SHIFT_SHARES = (450, 480, 510, 540), (0.15, 0.45, 0.25, 0.15)


def weekday_timetable(town: SampleTown) -> pd.DataFrame:
    """The trips of the sample's feed, under the same ids. Each route's buses turn round at its ends."""
    rows = []
    for route in HEADWAYS:
        runs, buses = route_runs(town, route), list[tuple[int, int]]()  # by bus: its next direction, and from when
        trips = [(start, way) for way in (0, 1) for day, start in route_departures(route, way) if day == "weekday"]
        for start, way in sorted(trips):
            bus = next(
                (at for at, (next_way, free) in enumerate(buses) if next_way == way and free <= start), len(buses)
            )
            buses[bus : bus + 1] = [(1 - way, start + runs[way].minutes[-1] + 3)]
            trip = f"{route}-{way}-weekday-{start // 60:02d}{start % 60:02d}"
            for at, (stop, minute) in enumerate(zip(runs[way].stops, (start + runs[way].minutes).tolist()), 1):
                rows.append((trip, route, f"{route}-{bus + 1}", at, stop, float(minute), float(minute), _SEATS))
    columns = ["trip_id", "route_id", "block_id", "sequence", "stop_id", "arrival_min", "departure_min", "capacity"]
    return pd.DataFrame(rows, columns=columns)


def commuters(riders: pd.DataFrame) -> pd.DataFrame:
    """Groups between stops. Half must be at work by a round time, and the others leave when they are ready."""
    rng = np.random.RandomState(0)
    pairs = riders.iloc[rng.choice(len(riders), _GROUPS, p=riders["trips"] / riders["trips"].sum())]
    works = rng.rand(_GROUPS) < 0.5
    ready, due = rng.triangular(405, 465, 540, _GROUPS), rng.choice(_SHIFT_STARTS_MIN, _GROUPS, p=_SHIFT_SHARES)
    return pd.DataFrame(
        {
            "group_id": np.arange(1, _GROUPS + 1),
            "origin": pairs["origin"].to_numpy(),
            "destination": pairs["destination"].to_numpy(),
            "trips": rng.randint(1, 8, _GROUPS).astype(np.int64),
            "depart_after": np.where(works, np.array(None), format_minutes(ready)),
            "arrive_by": np.where(works, format_minutes(due), np.array(None)),
        }
    )
