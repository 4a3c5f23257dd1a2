"""What the links cost: their delay functions, their preloads, and their weighted lengths and tolls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...common.options import DELAY_FUNCTIONS
from ...network.attributes import link_values
from ...network.graph import Graph
from ...network.network import Network
from .classes import Classes
from .delay import Curves

ROLES = ("delay_function", "akcelik_j", "preload")


class Delays(NamedTuple):
    """For the roads that say nothing else."""

    function: str
    akcelik_j: float
    period_hours: float


def free_minutes(net: Network) -> FloatArray:
    """By link. A BPR curve of power zero is a constant surcharge."""
    return net.column("time_min") * np.where(net.column("beta") == 0, 1 + net.column("alpha"), 1)


def link_curves(net: Network, graph: Graph, delays: Delays) -> Curves:
    """By edge of the graph, with nothing but time in them."""
    time, alpha, beta, capacity = (net.column(name) for name in ("time_min", "alpha", "beta", "capacity"))
    roads, time = net.roads, np.where(net.is_open, time, 0)
    varies = (time * alpha > 0) & (beta > 0) & np.isfinite(capacity)
    words = roads.words(column := roads.find("delay_function")).replace({"": delays.function, "akçelik": "akcelik"})
    remedy = f"Use one of: {', '.join(DELAY_FUNCTIONS)}."
    roads.reject(~words.isin(DELAY_FUNCTIONS).to_numpy(), "an unknown delay function", remedy, column)
    function = words.to_numpy()[net.column("row")]
    is_bpr, is_conical, is_akcelik = (varies & (function == name) for name in DELAY_FUNCTIONS)

    def by_edge(values: FloatArray, where: np.ndarray, other: float) -> FloatArray:
        return np.where(graph.by_edge(where) > 0, graph.by_edge(values), other)

    fixed = graph.by_edge(free_minutes(net)) + graph.penalty
    curves = Curves(fixed, by_edge(time * alpha, is_bpr, 0), by_edge(capacity, varies, 1), by_edge(beta, is_bpr, 1))
    if (is_bpr == varies).all():
        return curves
    steepness = np.where(alpha > 1, alpha, beta)
    roads.reject(net.rows_of(is_conical & (steepness <= 1)), "a conical curve that is too flat", "Give a beta above 1.")
    roads.inform(
        net.rows_of(is_conical & (alpha > 1)), "a conical curve and an alpha above 1", "That is its steepness."
    )
    roads.inform(net.rows_of(is_conical & (alpha <= 1)), "a conical curve", "Its steepness is their beta.")
    roads.inform(net.rows_of(is_akcelik), "Akçelik's curve", f"Its period is {delays.period_hours:g} h.")
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = (
            8 * np.nan_to_num(link_values(net, "akcelik_j"), nan=delays.akcelik_j) / (capacity * delays.period_hours)
        )
        problem, remedy = "an Akçelik parameter J that does not fit", "Give more than 0, and under half the capacity."
        roads.reject(net.rows_of(is_akcelik & ~((spread > 0) & (spread < 4))), problem, remedy)
        conical = time * steepness, 1.0, ((2 * steepness - 1) / (2 * steepness - 2) / steepness) ** 2
        akcelik = 15 * delays.period_hours, 1 - spread / 2, spread - spread**2 / 4
    height, centre, bend = (np.where(is_conical, *terms) for terms in zip(conical, akcelik))
    is_bent = is_conical | is_akcelik
    return curves._replace(
        height=by_edge(height, is_bent, 0), centre=by_edge(centre, is_bent, 1), bend=by_edge(bend, is_bent, 1)
    )


def preloads(net: Network) -> FloatArray:
    """By link, in car equivalents."""
    preload = np.nan_to_num(link_values(net, "preload")) * net.is_open
    net.roads.inform(net.rows_of(preload > 0), "a preload", "It takes up capacity, and is not part of the flow.")
    return preload


def weighted_costs(net: Network, classes: Classes, tolls: FloatArray) -> FloatArray:
    """By class and link, the minutes that its length and toll stand for."""
    ignored = (tolls[classes.toll_weight == 0] > 0).any(axis=0)
    whose = "" if classes.table is None else " and a class has no value of time"
    net.roads.warn(net.rows_of(ignored), "a toll", f"It is ignored, as the toll weight is 0{whose}.")
    if classes.toll_weight.any() and not tolls.any() and classes.table is None:
        net.roads.monitor.warn("Roads: no link has a toll, so the toll weight has no effect.")
    extra = classes.toll_weight[:, None] * tolls
    if classes.distance_weight.any():
        net.roads.reject(
            net.rows_of(net.is_open & np.isnan(net.column("length_m"))),
            "no length, which the distance weight needs",
            f'Fill a field "length_m", or choose the length field and its unit. {"" if net.ruler else net.no_ruler}',
        )
        extra = extra + classes.distance_weight[:, None] * net.column("length_m") / 1000
    return extra
