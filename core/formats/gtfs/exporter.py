"""``export_fares``: a copy of a feed with a zone tariff in place of its own fares."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor, Note, recording_monitor
from ...common.options import check_range
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from .copying import write_copy
from .fare_rules import main_currency
from .feed import Feed
from .options import MERGE_DISTANCE_M
from .records import TextArray, positions, texts
from .stations import Stops, read_stops
from .zone_prices import ZonePrices, zone_prices

# Fares v2 and the agencies' own extensions have names that start with "fare", but for these.
_OTHER_FARE_FILES = ("rider_categories.txt", "timeframes.txt")
_PAY_BEFORE_BOARDING = "1"
_DIGITS = 12  # of a price: enough for any, and too few for the noise of floating point


@dataclass(frozen=True)
class ExportedFares:
    path: Path
    fare_attributes: pd.DataFrame
    fare_rules: pd.DataFrame
    removed_files: tuple[str, ...]  # which would have contradicted the new fares
    notes: tuple[Note, ...]


def export_fares(
    feed: FilePath,
    stops: pd.DataFrame,
    prices: pd.DataFrame,
    path: FilePath,
    *,
    currency: str | None = None,
    merge_distance: float = MERGE_DISTANCE_M,
    monitor: Monitor | None = None,
) -> ExportedFares:
    """Write a zip that is the feed with new zone ids, fare_attributes.txt and fare_rules.txt.

    ``stops`` has ``stop_id`` and ``zone``. ``prices`` has ``from_zone``, ``to_zone`` and ``price``; or ``borders``
    and ``price``, and then the stops need ``part`` and ``next_parts``. ``merge_distance`` is that of the import.
    """
    log = recording_monitor(monitor)
    check_range("merge distance", merge_distance)
    stop_table, price_table = Table(stops, "Stops", "stop", {}, log), Table(prices, "Prices", "row", {}, log)
    stop_table.unique_ids(id_column := stop_table.require("stop_id"))
    tariff = zone_prices(stop_table, price_table)
    with Feed(feed, log) as files:
        places = read_stops(files, merge_distance)
        zones = _zone_ids(places, stop_table, id_column, tariff)
        stop_table.log_columns()
        price_table.log_columns()
        lines = files.require("stops.txt", "stop", ("stop_id",), ("zone_id",), whole=True)
        lines.frame["zone_id"] = zones[positions(places.ids, texts(lines, "stop_id"))]
        attributes, rules = _fare_tables(tariff, _terms(files, currency), log)
        tables = {"stops.txt": lines.frame, "fare_attributes.txt": attributes, "fare_rules.txt": rules}
        removed = tuple(name for name in files.spellings if _is_about_fares(name) and name not in tables)
        if removed:
            log.warn(f"The copy leaves out what describes the old fares: {listed(map(shown, removed), limit=20)}.")
        write_copy(files, path, {**tables, **dict.fromkeys(removed)})
    log.info(
        f"{Path(path).name}: {count(len(tariff.names), 'zone')}, {count(len(attributes), 'fare')} and "
        f"{count(len(rules), 'rule')}. Each fare allows any number of transfers."
    )
    return ExportedFares(Path(path), attributes, rules, removed, tuple(log.notes))


def _is_about_fares(name: str) -> bool:
    return name in _OTHER_FARE_FILES or re.fullmatch(r"fare[^/]*\.txt", name) is not None


def _zone_ids(places: Stops, stops: Table, column: str, tariff: ZonePrices) -> TextArray:
    """By row of stops.txt. Old ids are all cleared, so that none can fall under a new rule."""
    heads = np.flatnonzero(places.head == np.arange(len(places.ids)))
    ids = Ids(pd.Series(places.ids[heads], dtype=object))
    station = ids.find(stops.frame[column])
    advice = "Give the feed and the merge distance of the import."
    stops.reject(station < 0, "an id that is no station of the feed", advice)
    stops.reject(pd.Series(station).duplicated().to_numpy(), "the station of an earlier one", "Keep one of each.")
    by_station = np.full(len(ids), None, object)
    by_station[station] = np.append(tariff.names, "")[tariff.of_stop]
    by_head = np.full(len(places.ids) + 1, None, object)  # the last is for rows without a head
    by_head[heads] = by_station[ids.numbers]
    zones = by_head[places.head]
    left_out = pd.isna(zones) & places.is_platform
    if left_out.any():
        names = places.ids[np.unique(places.head[left_out])]
        stops.monitor.warn(
            f"{count(len(names), 'station of the feed is', 'stations of the feed are')} not among the stops "
            f"(stop_id {listed(map(shown, names))}). They get no zone and no fare. "
            "If that is not meant, check that the merge distance is that of the import."
        )
    return np.where(pd.isna(zones), "", zones)


def _terms(feed: Feed, currency: str | None) -> dict[str, str]:
    """What all the new fares have in common, which is taken from the old ones where they say."""
    fields = ("currency_type", "payment_method", "transfer_duration")
    old = feed.table("fare_attributes.txt", "fare", (), fields)
    own = main_currency(old) if old else ""
    if not own and (products := feed.table("fare_products.txt", "product", (), ("currency",))):
        own = _commonest(products, "currency")
    currency = ((currency or "").strip() or own).upper()
    if not currency:
        raise InputError(f"{feed.name} names no currency. Give one, such as EUR.")
    if not re.fullmatch("[A-Z]{3}", currency):
        raise InputError(f"The currency {shown(currency)} is no ISO 4217 code. Give three letters, such as EUR.")
    durations = set(texts(old, "transfer_duration")) if old else set()
    terms = {
        "currency_type": currency,
        "payment_method": (_commonest(old, "payment_method") if old else "") or _PAY_BEFORE_BOARDING,
        "transfers": "",  # no limit: a zone fare depends only on the journey's ends
        "transfer_duration": durations.pop() if len(durations) == 1 else "",
    }
    agencies = feed.table("agency.txt", "agency", (), ("agency_id", "agency_name"))
    if agencies and len(agencies) > 1:
        feed.monitor.warn(
            f"The feed has {len(agencies):,} agencies, and the new fares hold for all of them, so they have no "
            "agency_id. Validators ask for one: before publishing, add that of the agency that sells the tickets."
        )
    elif agencies and (agency := texts(agencies, "agency_id")[0]):
        terms["agency_id"] = agency
    return terms


def _commonest(table: Table, field: str) -> str:
    counts = Counter(value for value in texts(table, field) if value)
    return counts.most_common(1)[0][0] if counts else ""


def _fare_tables(tariff: ZonePrices, terms: dict[str, str], monitor: Monitor) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A fare for each distinct price, and a rule for each ordered pair of zones."""
    origin, destination = np.nonzero(~np.isnan(tariff.prices))
    values, value = np.unique(tariff.prices[origin, destination], return_inverse=True)
    fare, amounts = pd.factorize(_amounts(values))
    if odd := [amount for amount in amounts if len(amount.partition(".")[2]) > 2]:
        monitor.warn(
            f"{count(len(odd), 'price has', 'prices have')} more than two decimals ({listed(odd)}). They are "
            "written as they are. For prices that can be paid, design the tariff with a price step."
        )
    ids = np.array([f"fare_{number + 1}" for number in range(len(amounts))], object)
    rules = {
        "fare_id": ids[fare[value]],
        "origin_id": tariff.names[origin],
        "destination_id": tariff.names[destination],
    }
    return pd.DataFrame({"fare_id": ids, "price": amounts, **terms}), pd.DataFrame(rules)


def _amounts(prices: FloatArray) -> TextArray:
    """With two decimals or more, unless all are whole, as in a currency without cents."""
    parts = [np.format_float_positional(price, _DIGITS, fractional=False).split(".") for price in prices + 0.0]
    parts = [[whole, cents.rstrip("0")] for whole, cents in parts]
    has_cents = any(cents for _, cents in parts)
    return np.array([f"{whole}.{cents:0<2}" if has_cents else whole for whole, cents in parts], object)
