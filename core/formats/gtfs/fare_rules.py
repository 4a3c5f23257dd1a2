"""fare_attributes.txt and fare_rules.txt, as offers: a price between zones, under a condition."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray
from ...common.tables.table import Table
from .feed import Feed
from .records import keyed, positions, texts
from .trips import Routes

_RULE_FIELDS = ("route_id", "origin_id", "destination_id", "contains_id")


class Condition(NamedTuple):
    routes: frozenset[str] | None  # the journey uses only these; None for any
    contains: frozenset[str]  # the journey passes exactly these zones; empty for any


class Offer(NamedTuple):
    origin: str  # a zone, or empty for any
    destination: str
    price: float


class Tariff(NamedTuple):
    offers: dict[Condition, list[Offer]]
    currency: str


class NoFares(Exception):
    """The feed gives no fares. The text is the cause."""


def read_tariff(feed: Feed, routes: Routes, zones: set[str]) -> Tariff:
    """``zones`` are all those that stops.txt names."""
    optional = ("currency_type", "transfers", "agency_id")
    has_v2 = "fare_products.txt" in feed or "fare_leg_rules.txt" in feed
    if (fares := feed.table("fare_attributes.txt", "fare", ("fare_id", "price"), optional)) is None:
        if has_v2:
            raise NoFares("the feed has only Fares v2 (fare_products.txt, fare_leg_rules.txt), which is not read")
        raise NoFares(f"fare_attributes.txt is {'empty' if 'fare_attributes.txt' in feed else 'missing'}")
    if has_v2:
        feed.monitor.warn("The feed also has Fares v2, which is not read. Journey planners may show other fares.")
    fares = keyed(fares, "fare_id")
    fares.id_column = "fare_id"
    price = fares.numbers("price")
    fares.warn(np.isnan(price), "no price", "They are left out.")
    currency = main_currency(fares)
    is_foreign = ~fares.frame["currency_type"].str.upper().isin([currency, ""]).to_numpy()
    fares.warn(is_foreign, f"another currency than {currency}", "They are left out.", "currency_type")
    is_usable = ~np.isnan(price) & ~is_foreign

    # The lines for one fare and pair of zones add up: to the routes that it covers, and to the zones it must pass.
    lines: dict[tuple[int, str, str], tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    has_rules = np.zeros(len(fares), bool)
    if rules := feed.table("fare_rules.txt", "rule", ("fare_id",), _RULE_FIELDS):
        fare = positions(texts(fares, "fare_id"), texts(rules, "fare_id"))
        _check_references(rules, fare < 0, routes, zones)
        has_rules[fare[fare >= 0]] = True
        for at, route, origin, destination, zone in zip(fare.tolist(), *(texts(rules, f) for f in _RULE_FIELDS)):
            if at >= 0 and is_usable[at]:
                covered, passed = lines[at, origin, destination]
                covered.add(route)
                passed.add(zone)
    for at in np.flatnonzero(_flat_fares(fares, price, is_usable, has_rules)).tolist():
        lines[at, "", ""] = ({""}, {""})
    if not lines:
        raise NoFares("no usable rule in fare_rules.txt says where the fares apply")

    agencies, no_change = texts(fares, "agency_id"), fares.numbers("transfers") == 0
    of_agency = {name: frozenset(routes.ids[routes.agencies == name]) for name in set(routes.agencies) - {""}}
    offers = defaultdict(list)
    for (at, origin, destination), (covered, passed) in lines.items():
        choices: list[frozenset[str] | None]
        if "" in covered:
            choices = [of_agency.get(agencies[at]) if len(of_agency) > 1 else None]
        else:
            choices = [frozenset([route]) for route in covered] if no_change[at] else [frozenset(covered)]
        for choice in choices:
            offers[Condition(choice, frozenset(passed - {""}))].append(Offer(origin, destination, price[at]))
    return Tariff(dict(offers), currency)


def main_currency(fares: Table) -> str:
    """That of the most fares; empty if none has any."""
    codes = [code.upper() for code in texts(fares, "currency_type") if code]
    return max(dict.fromkeys(codes), key=codes.count, default="")


def _check_references(rules: Table, has_no_fare: BoolArray, routes: Routes, zones: set[str]) -> None:
    outcome = "They apply to no journey."
    rules.warn(has_no_fare, "a fare that is not in fare_attributes.txt", outcome, "fare_id")
    rules.warn(~rules.frame["route_id"].isin([*routes.ids, ""]), "a route not in routes.txt", outcome, "route_id")
    for field in _RULE_FIELDS[1:]:
        rules.warn(~rules.frame[field].isin([*zones, ""]), f"a zone that no stop has as its {field}", outcome, field)


def _flat_fares(fares: Table, price: FloatArray, is_usable: BoolArray, has_rules: BoolArray) -> BoolArray:
    """A fare without rules holds everywhere if it is its agency's only price.

    Feeds keep unused fares beside their rules, and the cheapest of those would undercut every real one.
    """
    agency = pd.factorize(texts(fares, "agency_id"))[0]
    prices = pd.Series(np.where(is_usable, price, np.nan)).groupby(agency).nunique().to_numpy()
    is_flat = is_usable & ((prices == 1) & (np.bincount(agency, has_rules) == 0))[agency]
    if not has_rules.any() and not is_flat.any() and is_usable.any():
        raise NoFares("fare_attributes.txt has several prices, and no fare_rules.txt says where each applies")
    fares.inform(is_usable & ~has_rules & ~is_flat, "no rule, beside other fares", "They are left out.")
    return is_flat
