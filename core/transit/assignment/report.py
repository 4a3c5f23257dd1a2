"""The report of a loaded timetable."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...common.reports import page
from ...common.reports.charts import BOTTOM, LEFT, ORANGE, RIGHT, TOP, Axis, plot, vertical_bar
from ...common.wording import amount, count

if TYPE_CHECKING:
    from .result import TransitAssignment

_ROWS, _PROFILES = 15, 6
_PARTS = {
    "Riding (min)": "ride_min",
    "Waiting at transfers (min)": "wait_min",
    "Walking (min)": "walk_min",
    "Leaving later than wanted (min)": "late_min",
    "Arriving earlier than needed (min)": "early_min",
    "Transfers": "transfers",
    "Generalised cost (min)": "cost",
}


def report(result: TransitAssignment) -> str:
    journeys, legs, carried = result.journeys, result.legs, result.assigned_trips
    totals = [
        ("Passengers who travel", amount(carried)),
        ("Passengers who cannot", amount(result.unassigned_trips)),
        ("Passengers off their best journey", amount(journeys["trips"][journeys["excess"] > 1e-9].sum())),
        ("Largest excess over the best journey", f"{result.tolerance:.1%}"),
        ("Legs that are just full", f"{(legs['load_factor'] == 1).sum():,}"),
        ("Legs over capacity", f"{(legs['load_factor'] > 1).sum():,}"),
    ]
    means = [(label, (journeys[part] * journeys["trips"]).sum()) for label, part in _PARTS.items() if carried]
    reasons = result.unassigned.groupby("reason")["trips"].sum().sort_values(ascending=False)
    names = _stop_names(result.stops)
    peaks = legs[legs["load"] > 0].sort_values(["load_factor", "load"], ascending=False, kind="stable")
    peaks = peaks.drop_duplicates("trip_id")
    peaks = peaks.assign(route=peaks["route_name"].where(peaks["route_name"].notna(), peaks["route_id"]))
    top = peaks.head(_ROWS)
    fullest = {
        **{"Trip": top["trip_id"], "Route": top["route"], "From": top["from_stop"].map(names)},
        **{"To": top["to_stop"].map(names), "At": top["departure_time"], "Load": top["load"], "Seats": top["capacity"]},
    }
    busiest = result.stops.nlargest(_ROWS, "boardings")
    stops = {
        "Stop": busiest["stop_id"].map(names),
        "Boardings": busiest["boardings"],
        "Transfers": busiest["transfers"],
    }
    whole = dict.fromkeys(("Load", "Seats", "Boardings", "Transfers"), ",.0f")
    profiled = peaks.drop_duplicates("route").head(_PROFILES) if peaks["route"].notna().any() else top[:_PROFILES]
    sections = {
        "Totals": page.figures(totals),
        "Who cannot travel": page.figures((r.capitalize(), amount(n)) for r, n in reasons.items()) * bool(len(reasons)),
        "The mean journey": page.figures((label, f"{total / carried:,.2f}") for label, total in means) * bool(means),
        "Through the day": _day(legs),
        "Fullest trips": page.table(pd.DataFrame(fullest), whole),
        "Load profiles of the fullest routes": "".join(
            _profile(legs[legs["trip_id"] == trip], route, names)
            for trip, route in zip(profiled["trip_id"], profiled["route"])
        ),
        "Busiest stops": page.table(pd.DataFrame(stops), whole),
    }
    lead = f"{amount(carried)} passengers on {count(legs['trip_id'].nunique(), 'trip')}, by the method {result.method}."
    return page.page("Transit assignment", lead, result.notes, sections)


def _stop_names(stops: pd.DataFrame) -> pd.Series:
    names = stops.get("stop_name", stops["stop_id"])
    return pd.Series([str(i if pd.isna(name) else name) for i, name in zip(stops["stop_id"], names)], stops["stop_id"])


def _day(legs: pd.DataFrame) -> str:
    quarters = legs.groupby(legs["departure_min"] // 15 / 4)["boardings"].sum()
    if not len(quarters := quarters[quarters > 0]):
        return ""
    x = Axis.over([quarters.index.min(), quarters.index.max() + 0.25], LEFT, RIGHT, min_step=1)
    y = Axis.over([0, quarters.max()], BOTTOM, TOP)
    bars = [
        vertical_bar(x.pixel(hour), x.pixel(hour + 0.22), y.pixel(n), title=amount(n)) for hour, n in quarters.items()
    ]
    return plot(x, y, "Hour of the day", "Boardings in 15 minutes", bars)


def _profile(legs: pd.DataFrame, route: object, names: pd.Series) -> str:
    first, seats = legs.iloc[0], legs["capacity"].iloc[0]
    x = Axis.over([0, len(legs)], LEFT, RIGHT, min_step=1)
    y = Axis.over([0, np.fmax(legs["load"].max(), seats) * 1.08], BOTTOM, TOP)
    marks = [
        vertical_bar(
            x.pixel(at + 0.04),
            x.pixel(at + 0.96),
            y.pixel(load),
            title=f"{names[start]} to {names[end]}: {amount(load)}",
        )
        for at, (start, end, load) in enumerate(zip(legs["from_stop"], legs["to_stop"], legs["load"]))
    ]
    if not np.isnan(seats):
        marks.append(f'<path d="M{LEFT} {y.pixel(seats)}H{RIGHT}" stroke="{ORANGE}" stroke-dasharray="6 4"/>')
        marks.append(f'<text x="{LEFT + 6}" y="{y.pixel(seats) - 5}" fill="{ORANGE}">seats</text>')
    title = f"{'Trip' if pd.isna(route) else f'Route {route}, trip'} {first['trip_id']}: {first['departure_time']} "
    title += f"from {names[first['from_stop']]} to {names[legs['to_stop'].iloc[-1]]}"
    return f"<p>{escape(title)}</p>{plot(x, y, 'Stops from the start', 'Passengers aboard', marks)}"
