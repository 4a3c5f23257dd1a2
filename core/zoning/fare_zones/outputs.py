"""From a zoning to its prices and its tables."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.geometry.shapes import shape_array
from ...common.tables.ids import id_key
from ...common.tables.table import with_attributes
from ...common.wording import amount, count
from ..contiguity.floods import NONE
from ..contiguity.plans import colours, pieces
from .areas import zone_areas
from .pricing import Pricer, all_prices
from .problem import APART, Problem, count_borders
from .study import Study

_COLOURS = 8  # up to so many zones, each has a colour of its own


class Tables(NamedTuple):
    stops: pd.DataFrame
    zones: pd.DataFrame
    prices: pd.DataFrame
    changes: pd.DataFrame
    objective: float


def numbered(study: Study, problem: Problem, zoning: IntArray) -> tuple[IntArray, np.ndarray]:
    """A zoning and its zones' names. Numbers run along a single line, or else outwards. Locked zones keep theirs."""
    borders = count_borders(problem.links, zoning)
    neighbours, stops = (borders == 1).sum(axis=1), np.bincount(zoning)
    if neighbours.max() <= 2 and neighbours.min() == 1:
        first = int(np.flatnonzero(neighbours == 1)[0])
    else:
        first = int(np.argmin(borders @ stops))
    order = np.argsort(borders[first], kind="stable")
    zoning, kept = np.argsort(order)[zoning], {}
    if study.given is not None:
        kept = dict(
            zip(zoning[study.locked].tolist(), study.given.values()[study.given.numbers[study.locked]].tolist())
        )
    fresh = (number for number in itertools.count(1) if str(number) not in map(id_key, kept.values()))
    names = [kept[zone] if zone in kept else next(fresh) for zone in range(len(order))]
    is_text = any(isinstance(name, str) for name in names)
    return zoning, np.array([str(name) for name in names], object) if is_text else np.array(names)


def tables(study: Study, pricer: Pricer, zoning: IntArray, names: np.ndarray) -> Tables:
    problem, pairs, table = pricer.problem, study.pairs, study.stops.table
    piece = pieces(problem.links, zoning)
    zone_of = zoning[np.unique(piece, return_index=True)[1]]  # by piece
    is_counting = problem.rules.tariff == "counting"
    table.warn(
        (np.bincount(zone_of) > 1)[zoning],
        "a zone that the links do not hold together",
        "A journey between its parts crosses borders." if is_counting else "It is priced as it is.",
    )
    unit = piece if is_counting else zoning  # what a price is looked up by
    borders = count_borders(problem.links, unit)
    priced = pricer.price(unit, borders, prove=True)
    if not priced.is_proved:
        table.monitor.warn("The prices keep to the step and the floor, but slightly better ones may exist.")
    start, end = unit[pairs.origin], unit[pairs.destination]
    ticket = priced.ticket[start, end]
    served = np.bincount(ticket, minlength=len(priced.price))
    guess = np.bincount(ticket, pairs.fare, len(served)) / np.where(served, served, np.nan)
    price = all_prices(priced, problem.rules, guess)
    if unweighed := int((np.isnan(priced.price) & ~np.isnan(price)).sum()):
        table.monitor.info(
            f"No journey with a weight sets {count(unweighed, 'price')}; they are in line with the rest."
        )

    ids, new = study.stops.ids.values(), price[ticket]
    changes = {"origin": ids[pairs.origin], "destination": ids[pairs.destination]}
    changes |= {"from_zone": names[zoning[pairs.origin]], "to_zone": names[zoning[pairs.destination]]}
    changes |= {
        "borders": borders[start, end],
        "fare": pairs.fare,
        "price": new,
        "change": np.round(new - pairs.fare, 9),
    }
    changes["change_pct"] = 100 * changes["change"] / np.where(pairs.fare > 0, pairs.fare, np.nan)
    part_names = _part_names(zone_of, names)
    unit_names = part_names if is_counting else names
    changes["split"] = _split_prices(study, price[priced.ticket], start, end, unit_names)
    if pairs.trips is not None:
        changes["trips"] = pairs.trips

    prices = pd.DataFrame({"borders": priced.borders.astype(np.int64), "price": price, "pairs": served})
    if pairs.trips is not None:
        prices["trips"] = np.bincount(ticket, pairs.trips, len(served))
    if not is_counting:
        a, b = np.triu_indices(len(names))
        prices = pd.concat(
            [
                pd.DataFrame({"from_zone": names[a], "to_zone": names[b]}),
                prices.iloc[priced.ticket[a, b]].reset_index(drop=True),
            ],
            axis=1,
        )
    prices = prices[prices["borders"] <= borders[borders < APART].max()].reset_index(drop=True)
    colour = np.arange(1, len(names) + 1) if len(names) <= _COLOURS else colours(problem.links, zoning)
    next_to = np.array([", ".join(part_names[row == 1]) for row in count_borders(problem.links, piece)], object)
    columns = {"zone": names[zoning], "colour": colour[zoning], "part": part_names[piece], "next_parts": next_to[piece]}
    zones = _zone_layer(study, problem, zoning, {"zone": names, "colour": colour, "stops": np.bincount(zoning)})
    return Tables(_stop_layer(study, columns), zones, prices, pd.DataFrame(changes, copy=False), priced.score[0])


def _part_names(zone_of: IntArray, names: np.ndarray) -> np.ndarray:
    """A zone in one piece gives it its name; else they are 2a, 2b, ..."""
    taken, sizes, result = set(map(id_key, names.tolist())), np.bincount(zone_of), []
    for zone in zone_of:
        name = id_key(names[zone])
        if sizes[zone] > 1:
            suffixes = itertools.chain("abcdefghijklmnopqrstuvwxyz", (f"_{number}" for number in itertools.count(27)))
            name = next(name + suffix for suffix in suffixes if name + suffix not in taken)
            taken.add(name)
        result.append(name)
    return np.array(result, object)


def _split_prices(study: Study, price: FloatArray, start: IntArray, end: IntArray, names: np.ndarray) -> FloatArray:
    """By pair, the least that several tickets cost together, where that is less than the one; else NaN."""
    monitor = study.stops.table.monitor
    least, via = np.nan_to_num(price, nan=np.inf), np.full(price.shape, NONE)
    for zone in range(len(price)):
        monitor.check()
        both = least[zone, :, None] + least[zone]
        is_less = both < least * (1 - 1e-9)
        least[is_less], via[is_less] = both[is_less], zone
    is_cheaper = via[start, end] != NONE
    if is_cheaper.any():
        worst = int(np.argmax((price - np.where(via == NONE, price, least))[start, end]))
        a, b = start[worst], end[worst]
        monitor.warn(
            f"Splitting the ticket would be cheaper for {count(int(is_cheaper.sum()), 'pair')} of stops. From zone "
            f"{names[a]} to {names[b]}, one costs {amount(price[a, b])}, and several with a break in zone "
            f"{names[via[a, b]]} cost {amount(least[a, b])}."
        )
    return np.where(is_cheaper, np.round(least, 9)[start, end], np.nan)


def _stop_layer(study: Study, columns: dict[str, Any]) -> pd.DataFrame:
    table = study.stops.table
    table.used = {column: role for column, role in table.used.items() if role not in columns}
    if table.peek("next_parts"):  # an earlier result: only its zone is worth keeping beside the new one
        table.used |= {column: column for column in ("colour", "part", "next_parts") if column in table.columns}
    frame = with_attributes(pd.DataFrame({"stop_id": study.stops.ids.values()} | columns), table, np.arange(len(table)))
    return frame if study.stops.shapes is None else gpd.GeoDataFrame(frame, geometry=study.stops.shapes)


def _zone_layer(study: Study, problem: Problem, zoning: IntArray, columns: dict[str, Any]) -> pd.DataFrame:
    if study.pairs.trips is not None:
        columns["trips"] = np.bincount(zoning[study.pairs.origin], study.pairs.trips, zoning.max() + 1)
    areas = zone_areas(study.stops, problem.links, zoning)
    return gpd.GeoDataFrame(
        pd.DataFrame(columns), geometry=shape_array(areas, getattr(study.stops.shapes, "crs", None))
    )
