"""The report of a routing, with a sheet for each driver."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.clock import format_minutes
from ...common.reports.gantt import Bar, gantt_chart
from ...common.reports.page import figures, page, printed_page, table
from ...common.tables.table import plain_name
from ...common.wording import amount, count
from .result import Routing

_COSTS = {"cost": "Cost", "time": "Minimised: time (min)", "distance": "Minimised: distance (km)"}
_DETAILS = ("name", "stop_name", "customer", "address", "street", "city", "phone", "notes", "note")
_MOST_CHARTED = 80


def routing_report(result: Routing) -> str:
    routes, visits = pd.DataFrame(result.routes), pd.DataFrame(result.visits)
    lead = (
        f"{count(len(routes), 'route serves', 'routes serve')} {len(visits):,} of "
        f"{count(len(visits) + len(result.unserved), 'stop')}; planned in {result.solve_seconds:.1f} s "
        f"({result.method}, {result.engine})."
    )
    totals = {
        _COSTS[result.minimize]: result.total_cost,
        "Lower bound": result.bound,
        "Distance (km)": routes["length_m"].sum(min_count=1) / 1000,
        "Shifts (hours)": routes["duration_min"].sum() / 60,
        "Driving (hours)": routes["drive_min"].sum() / 60,
        "Waiting (hours)": routes["wait_min"].sum() / 60,
        "Delivered": routes["delivery"].sum(),
        "Picked up": routes["pickup"].sum(),
    }
    overview = routes[["route", "vehicle_type", "depot_id", "stops"]].set_axis(
        ["Route", "Vehicle", "Depot", "Stops"], axis=1
    )
    overview = overview.assign(
        Leaves=format_minutes(routes["start_min"]), Ends=format_minutes(routes["end_min"]), km=routes["length_m"] / 1000
    )
    overview["Fullest"], overview["Cost"] = (
        routes["peak_load"] / routes["capacity"].where(routes["capacity"] > 0),
        routes["cost"],
    )
    lost = result.unserved[["stop_id", *_details(result.unserved), "reason"]].rename(
        columns={"stop_id": "Stop", "reason": "Reason"}
    )
    by_route = dict(list(visits.groupby("route")))
    sections = {
        "Totals": figures((name, amount(value)) for name, value in totals.items() if value == value),
        "Unserved stops": table(pd.DataFrame(lost), {}),
        "Routes": table(overview, {"Route": "", "Stops": ",", "km": ",.1f", "Fullest": ".0%", "Cost": ",.2f"}),
        "Times" if len(routes) <= _MOST_CHARTED else f"Times of the first {_MOST_CHARTED} routes": gantt_chart(
            {
                f"Route {route.route}": _bars(route, by_route[route.route])
                for route in routes[:_MOST_CHARTED].itertuples()
            },
            ("Driving", "Service", "Waiting"),
        ),
    }
    sheets = [_sheet(route, by_route[route.route]) for route in routes.itertuples()]
    return page("Vehicle routes", lead, result.notes, sections, sheets)


def _details(stops: pd.DataFrame) -> list[str]:
    return [column for column in stops.columns if plain_name(column) in _DETAILS]


def _bars(route: pd.Series, visits: pd.DataFrame) -> list[Bar]:
    bars = [Bar(route.start_min, route.end_min, 0, "")]
    for stop, arrival, wait, departure in visits[["stop_id", "arrival_min", "wait_min", "departure_min"]].to_numpy(
        object
    ):
        bars += [Bar(arrival, arrival + wait, 2, "")] * (wait > 0) + [Bar(arrival + wait, departure, 1, str(stop))]
    return bars


def _sheet(route: pd.Series, visits: pd.DataFrame) -> str:
    headings = {"sequence": "No.", "stop_id": "Stop", **{column: column for column in _details(visits)}, "leg_m": "km"}
    headings |= {"window": "Window"} if (visits["window"] != "").any() else {}
    headings |= {
        "arrival": "Arrive",
        "wait_min": "Wait (min)",
        "departure": "Leave",
        "delivery": "Deliver",
        "pickup": "Pick up",
        "load": "On board",
    }
    rows = visits.assign(leg_m=visits["leg_m"] / 1000, wait_min=visits["wait_min"].round())
    rows = rows.assign(
        **{name: rows[name].where(rows[name] > 0, np.nan) for name in ("wait_min", "delivery", "pickup")}
    )
    start, end = format_minutes(np.array([route.start_min, route.end_min]))
    lead = f"Leave depot {route.depot_id} at {start} with {amount(route.delivery)} on board. The route ends at {end}."
    formats = {
        "No.": "",
        "km": ".1f",
        "Wait (min)": ".0f",
        **dict.fromkeys(["Deliver", "Pick up", "On board"], ",.10g"),
    }
    return printed_page(
        f"Route {route.route}: {route.vehicle_type}",
        lead,
        table(rows[list(headings)].rename(columns=headings), formats),
    )
