"""fare_attributes.txt and fare_rules.txt (GTFS Fares v1), as prices between zones under conditions on the journey."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray
from ...common.tables.table import Table
from .feed import Feed
from .records import positions, texts, unique_by
from .trips import Routes

_ZONE_FIELDS = ("origin_id", "destination_id", "contains_id")
_RULE_FIELDS = ("route_id", *_ZONE_FIELDS)
_ANY = ""  # a blank field of a rule matches any route or zone


class Condition(NamedTuple):
    """What a journey must be like for a fare to apply."""

    routes: frozenset[str] | None  # it uses only these; None for any
    zones_passed: frozenset[str]  # it passes exactly these; empty for any


class ZoneFare(NamedTuple):
    origin: str  # a zone, or empty for any
    destination: str
    price: float


class FareRules(NamedTuple):
    by_condition: dict[Condition, list[ZoneFare]]
    currency: str


class NoFares(Exception):
    """The feed gives no fares. The text is the cause."""


class _RuleKey(NamedTuple):
    """The lines of fare_rules.txt that agree in these add up to one rule."""

    fare: int  # a row of fare_attributes.txt
    origin: str
    destination: str


class _Rule(NamedTuple):
    routes: set[str]  # the route_id of each of its lines
    zones_passed: set[str]  # their contains_id


def read_fare_rules(feed: Feed, routes: Routes, zones: set[str]) -> FareRules:
    """``zones`` are all those that stops.txt names. Raises ``NoFares`` if no fare can be used."""
    fares = _read_fare_attributes(feed)
    price = fares.numbers("price")
    fares.warn(np.isnan(price), "no price", "They are left out.")
    currency = main_currency(fares)
    is_foreign = ~fares.frame["currency_type"].str.upper().isin([currency, ""]).to_numpy()
    fares.warn(is_foreign, f"another currency than {currency}", "They are left out.", "currency_type")
    is_usable = ~np.isnan(price) & ~is_foreign

    rules: dict[_RuleKey, _Rule] = defaultdict(lambda: _Rule(routes=set(), zones_passed=set()))
    has_rules = np.zeros(len(fares), bool)
    lines = feed.table("fare_rules.txt", "rule", ("fare_id",), _RULE_FIELDS)
    if lines:
        fare_of_line = positions(texts(fares, "fare_id"), texts(lines, "fare_id"))
        _check_references(lines, fare_of_line < 0, routes, zones)
        has_rules[fare_of_line[fare_of_line >= 0]] = True
        columns = [texts(lines, field) for field in _RULE_FIELDS]
        for fare, route, origin, destination, zone in zip(fare_of_line.tolist(), *columns):
            if fare >= 0 and is_usable[fare]:
                rule = rules[_RuleKey(fare, origin, destination)]
                rule.routes.add(route)
                rule.zones_passed.add(zone)
    for fare in np.flatnonzero(_flat_fares(fares, price, is_usable, has_rules)).tolist():
        rules[_RuleKey(fare, origin=_ANY, destination=_ANY)] = _Rule(routes={_ANY}, zones_passed={_ANY})
    if not rules:
        raise NoFares("no usable rule in fare_rules.txt says where the fares apply")
    return FareRules(by_condition=_by_condition(rules, fares, price, routes), currency=currency)


def main_currency(fares: Table) -> str:
    """That of the most fares; empty if none has any."""
    codes = [code.upper() for code in texts(fares, "currency_type") if code]
    return max(dict.fromkeys(codes), key=codes.count, default="")


def _read_fare_attributes(feed: Feed) -> Table:
    has_v2 = "fare_products.txt" in feed or "fare_leg_rules.txt" in feed
    fares = feed.table("fare_attributes.txt", "fare", ("fare_id", "price"), ("currency_type", "transfers", "agency_id"))
    if fares is None:
        if has_v2:
            raise NoFares("the feed has only Fares v2 (fare_products.txt, fare_leg_rules.txt), which is not read")
        raise NoFares(f"fare_attributes.txt is {'empty' if 'fare_attributes.txt' in feed else 'missing'}")
    if has_v2:
        feed.monitor.warn("The feed also has Fares v2, which is not read. Journey planners may show other fares.")
    fares = unique_by(fares, "fare_id")
    fares.id_column = "fare_id"
    return fares


def _check_references(lines: Table, has_no_fare: BoolArray, routes: Routes, zones: set[str]) -> None:
    outcome = "They apply to no journey."
    lines.warn(has_no_fare, "a fare that is not in fare_attributes.txt", outcome, "fare_id")
    lines.warn(~lines.frame["route_id"].isin([*routes.ids, _ANY]), "a route not in routes.txt", outcome, "route_id")
    for field in _ZONE_FIELDS:
        lines.warn(~lines.frame[field].isin([*zones, _ANY]), f"a zone that no stop has as its {field}", outcome, field)


def _flat_fares(fares: Table, price: FloatArray, is_usable: BoolArray, has_rules: BoolArray) -> BoolArray:
    """By fare: whether it holds everywhere, because its agency has no rules and no other price.

    Feeds keep unused fares beside their rules, and the cheapest of those would undercut every real one.
    """
    agency = pd.factorize(texts(fares, "agency_id"))[0]
    price_count = pd.Series(np.where(is_usable, price, np.nan)).groupby(agency).nunique().to_numpy()
    agency_is_flat = (price_count == 1) & (np.bincount(agency, has_rules) == 0)
    is_flat = is_usable & agency_is_flat[agency]
    if not has_rules.any() and not is_flat.any() and is_usable.any():
        raise NoFares("fare_attributes.txt has several prices, and no fare_rules.txt says where each applies")
    fares.inform(is_usable & ~has_rules & ~is_flat, "no rule, beside other fares", "They are left out.")
    return is_flat


def _by_condition(
    rules: dict[_RuleKey, _Rule], fares: Table, price: FloatArray, routes: Routes
) -> dict[Condition, list[ZoneFare]]:
    agency_of_fare = texts(fares, "agency_id")
    forbids_transfers = fares.numbers("transfers") == 0
    agencies = set(routes.agency_ids) - {""}
    routes_of_agency = {agency: frozenset(routes.ids[routes.agency_ids == agency]) for agency in agencies}
    by_condition = defaultdict(list)
    for key, rule in rules.items():
        route_sets: list[frozenset[str] | None]  # a journey must keep within one of them
        if _ANY in rule.routes:
            route_sets = [routes_of_agency.get(agency_of_fare[key.fare]) if len(agencies) > 1 else None]
        elif forbids_transfers[key.fare]:
            route_sets = [frozenset([route]) for route in rule.routes]
        else:
            route_sets = [frozenset(rule.routes)]
        zone_fare = ZoneFare(origin=key.origin, destination=key.destination, price=price[key.fare])
        for route_set in route_sets:
            condition = Condition(routes=route_set, zones_passed=frozenset(rule.zones_passed - {_ANY}))
            by_condition[condition].append(zone_fare)
    return dict(by_condition)
