"""A designed tariff, from its stops and its price table, as a price between each two zone ids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.tables.ids import BLANK, UNKNOWN, Ids, id_key
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from .options import MAX_ZONES
from .records import TextArray

_EDITED = "The zones were changed after they were priced. Price them again with Design fare zones (tariffzones)."


class ZonePrices(NamedTuple):
    names: TextArray
    of_stop: IntArray  # by row of the stops; BLANK for none
    prices: FloatArray  # from zone, to zone; NaN for no fare


def zone_prices(stops: Table, prices: Table) -> ZonePrices:
    is_pairs = bool(prices.peek("from_zone") or prices.peek("to_zone"))
    column = stops.require("zone") if is_pairs else stops.find("part") or stops.require("zone")
    zones = Ids(stops.frame[column])
    if not len(zones):
        stops.fail(f'the field "{column}" is empty. Give the stops that tariffzones wrote.')
    if len(zones) > MAX_ZONES:
        stops.fail(f"there are {len(zones):,} zones, and the limit is {MAX_ZONES:,}. Merge some.")
    stops.warn(zones.numbers == BLANK, f"no {column}", "They get no fare.")
    names = np.array([id_key(name) for name in zones.values().tolist()], object)
    table = _by_pair(prices, zones) if is_pairs else _by_borders(prices, _borders(stops, zones, names), names)
    if np.isnan(table).all():
        prices.fail("no pair of the stops' zones has a price. Give the stops and the prices of one tariffzones run.")
    return ZonePrices(names, zones.numbers, table)


def _by_pair(prices: Table, zones: Ids) -> FloatArray:
    price, ends = prices.numbers(prices.require("price")), []
    for column in (prices.require("from_zone"), prices.require("to_zone")):
        ends.append(zone := zones.find(prices.frame[column]))
        prices.reject(zone == BLANK, f"no {column}", "Fill the field.")
        prices.warn(zone == UNKNOWN, f"a {column} that no stop is in", "They are left out.", column)
    known = (ends[0] >= 0) & (ends[1] >= 0)
    _reject_rivals(prices, ends, price, known, "pair of zones")
    start, end = ends[0][known], ends[1][known]
    table = np.full((len(zones), len(zones)), np.nan)
    table[end, start] = price[known]
    table[start, end] = price[known]  # last, so that a pair's own row beats its reverse
    _warn_pairs(prices, np.isnan(table), [id_key(name) for name in zones.values().tolist()], "no price")
    return table


def _by_borders(prices: Table, hops: FloatArray, names: TextArray) -> FloatArray:
    column = prices.require("borders")
    borders, price = prices.numbers(column), prices.numbers(prices.require("price"))
    prices.reject(borders % 1 != 0, "no whole number of borders", "Give 0, 1, 2 and so on.", column)
    _reject_rivals(prices, [borders], price, np.ones(len(prices), bool), "number of borders")
    by_borders = np.full(len(names) + 1, np.nan)  # the last stands for no path
    reached = borders < len(names)
    by_borders[borders[reached].astype(np.int64)] = price[reached]
    table = by_borders[np.minimum(hops, len(names)).astype(np.int64)]
    _warn_pairs(prices, np.isinf(hops), list(names), "no path between them")
    unpriced = np.isnan(table) & np.isfinite(hops)
    missing = listed(f"{hop:.0f}" for hop in np.unique(hops[unpriced]))
    _warn_pairs(prices, unpriced, list(names), f"a number of borders without a price, {missing}")
    return table


def _reject_rivals(prices: Table, keys: list[FloatArray], price: FloatArray, rows: BoolArray, what: str) -> None:
    frame = pd.DataFrame(np.column_stack([*keys, price]))
    rivals = frame.iloc[:, :-1].duplicated().to_numpy() & ~frame.duplicated().to_numpy()
    prices.reject(rivals & rows, f"another price than an earlier one for the same {what}", "Keep one.")


def _warn_pairs(prices: Table, pairs: BoolArray, names: list[str], problem: str) -> None:
    if pairs.any():
        examples = listed((f"{shown(names[a])} to {shown(names[b])}" for a, b in np.argwhere(pairs)[:4]), limit=3)
        have = count(int(pairs.sum()), "pair of zones has", "pairs of zones have")
        prices.monitor.warn(f"{prices.name}: {have} {problem} ({examples}). They get no fare.")


def _borders(stops: Table, parts: Ids, names: TextArray) -> FloatArray:
    """The least number of borders between each two parts, after checking that the stops tell one story."""
    if (column := stops.find("next_parts")) is None:
        stops.fail('prices by borders need the field "next_parts". Give the stops that tariffzones wrote.')
    part, has_part = parts.numbers, parts.numbers != BLANK
    if zone_column := stops.find("zone"):
        zones = [id_key(zone) for zone in stops.frame[zone_column].tolist()]
        fits = [_is_part_of(names[at], zone) if at != BLANK else not zone for at, zone in zip(part.tolist(), zones)]
        stops.reject(~np.array(fits), "a zone that does not go with its part", _EDITED, zone_column)
    codes, lists = pd.factorize(np.array([id_key(text) for text in stops.frame[column].tolist()], object))
    found = [frozenset(parts.find(pd.Series(_split(text, set(names)), dtype=object)).tolist()) for text in lists]
    neighbours = [found[code] for code in codes]
    unknown = np.array([UNKNOWN in own for own in neighbours])
    stops.reject(has_part & unknown, "a part in next_parts that no stop is in", _EDITED, column)
    first = np.flatnonzero(has_part)[np.unique(part[has_part], return_index=True)[1]]
    differs = np.array([own != neighbours[first[at]] for at, own in zip(part.tolist(), neighbours)])
    stops.reject(has_part & differs, "other next_parts than the first stop of its part", _EDITED, column)
    touches = np.zeros((len(names), len(names)), bool)
    for at, row in enumerate(first):
        touches[at, list(neighbours[row])] = True
    one_sided = np.isin(part, np.nonzero(touches & ~touches.T)[0])
    stops.reject(has_part & one_sided, "a part in next_parts that does not name its part in turn", _EDITED, column)
    return shortest_path(touches.astype(float), "D", unweighted=True)


def _is_part_of(part: str, zone: str) -> bool:
    """Zone 2 has the one part 2, or the parts 2a, 2b and so on. A spreadsheet may have dropped leading zeros."""
    rest = part.lstrip("0").removeprefix(zone.lstrip("0"))
    return bool(zone) and part.lstrip("0").startswith(zone.lstrip("0")) and not rest[:1].isdigit()


def _split(text: str, names: set[str]) -> list[str]:
    """A list at its commas, but not at those within a part's name."""
    pieces, result = text.split(","), []
    most = 1 + max(name.count(",") for name in names)
    while pieces:
        size = next((n for n in range(most, 1, -1) if ",".join(pieces[:n]).strip() in names), 1)
        result.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return [name for name in result if name]
