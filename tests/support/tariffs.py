"""Tariffs by the book: networkx for the borders, general solvers for the prices, and all partitions for the zones."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp, minimize


def small_case(seed, size=7):
    """Stops, links and fares with trips: a random tree with a few more links, and fares that differ by direction."""
    rng = np.random.default_rng(seed)
    links = {(int(rng.integers(stop)), stop) for stop in range(1, size)}
    links |= {tuple(sorted(rng.choice(size, 2, replace=False).tolist())) for _ in range(seed % 3)}
    graph = nx.Graph((a, b, {"weight": rng.uniform(0.2, 1.5)}) for a, b in sorted(links))
    far = dict(nx.all_pairs_dijkstra_path_length(graph))
    rows = [
        (a, b, round(1 + far[a][b] + rng.choice([0, 0, 0.3, 1.1]), 2), float(rng.choice([0, 1, 3, 20])))
        for a, b in itertools.permutations(range(size), 2)
        if rng.random() < 0.85
    ]
    return (
        pd.DataFrame({"stop_id": range(size)}),
        pd.DataFrame(sorted(links), columns=["from_stop", "to_stop"]),
        pd.DataFrame(rows, columns=["origin", "destination", "fare", "trips"]),
    )


def graph_of(zone, links):
    graph = nx.Graph(zip(links["from_stop"], links["to_stop"]))
    graph.add_nodes_from(zone)
    return graph


def is_connected(zone, links):
    graph = graph_of(zone, links)
    return all(nx.is_connected(graph.subgraph(s for s in zone if zone[s] == own)) for own in set(zone.values()))


def borders_of(zone, links):
    return dict(
        nx.all_pairs_dijkstra_path_length(graph_of(zone, links), weight=lambda a, b, _: int(zone[a] != zone[b]))
    )


def weights_of(fares, weights):
    return {"unit": np.ones(len(fares)), "demand": fares.get("trips"), "relative": 1 / fares["fare"]}[weights]


def objective_of(prices, fares, norm, weights):
    change, weight = np.abs(np.asarray(prices) - fares["fare"]), weights_of(fares, weights)
    return (weight * change).max() if norm == "max" else (weight * change ** (2 if norm == "squares" else 1)).sum()


def checked(stops, prices, links, fares, norm="max", weights="unit"):
    """The objective, from the stops' zones and the price table alone. Also checks that the zones are connected."""
    zone = dict(zip(stops["stop_id"], stops["zone"]))
    assert is_connected(zone, links)
    fares, borders = fares[fares["origin"] != fares["destination"]], borders_of(zone, links)
    pairs = list(zip(fares["origin"], fares["destination"]))
    if "from_zone" in prices:
        price = {frozenset(ends): one for *ends, one in zip(prices["from_zone"], prices["to_zone"], prices["price"])}
        return objective_of([price[frozenset((zone[a], zone[b]))] for a, b in pairs], fares, norm, weights)
    price = dict(zip(prices["borders"], prices["price"]))
    return objective_of([price[borders[a][b]] for a, b in pairs], fares, norm, weights)


def best_priced(zone, links, fares, tariff, norm, weights, rising_prices=True, price_step=None, revenue_floor=None):
    """The least objective and, for the largest deviation, the least summed one that goes with it."""
    borders, weight = borders_of(zone, links), np.asarray(weights_of(fares, weights))
    names = [
        (borders[a][b], *(sorted((zone[a], zone[b])) if tariff == "pairs" else ()))
        for a, b in zip(fares["origin"], fares["destination"])
    ]
    tickets, fare, unit = sorted(set(names)), fares["fare"].to_numpy(), price_step or 1.0
    pays = np.array([[name == ticket for ticket in tickets] for name in names]) * unit
    eye = np.eye(len(tickets))
    rows = [eye[j] - eye[i] for (i, a), (j, b) in itertools.combinations(enumerate(tickets), 2) if a[0] < b[0]]
    rows = [*(rows if rising_prices else []), fares["trips"] @ pays]
    least = np.append(np.zeros(len(rows) - 1), (revenue_floor or 0) / 100 * (fares["trips"] @ fare))
    rows = np.array(rows)
    if norm == "squares" and price_step:
        grid = np.array(list(itertools.product(range(int(1.4 * fare.max() / unit) + 3), repeat=len(tickets))))
        return ((grid[(grid @ rows.T >= least - 1e-9).all(axis=1)] @ pays.T - fare) ** 2 @ weight).min(), 0
    if norm == "squares":
        scale = np.abs(rows).max(axis=1)
        found = minimize(
            lambda x: weight @ (pays @ x - fare) ** 2 / weight.sum(),
            np.full(len(tickets), 2 * fare.max()),
            jac=lambda x: 2 * (weight * (pays @ x - fare)) @ pays / weight.sum(),
            constraints={
                "type": "ineq",
                "fun": lambda x: (rows @ x - least) / scale,
                "jac": lambda x: rows / scale[:, None],
            },
            options={"ftol": 1e-14, "maxiter": 500},
        )
        return found.fun * weight.sum(), 0

    size, column = len(fare), np.zeros((len(fare), 1))  # the variables: prices, each pair's deviation, the largest
    limits = [
        LinearConstraint(np.hstack([rows, np.zeros((len(rows), size + 1))]), least),
        LinearConstraint(np.hstack([pays, np.eye(size), column]), fare),
        LinearConstraint(np.hstack([-pays, np.eye(size), column]), -fare),
        LinearConstraint(np.hstack([0 * pays, -np.diag(weight), column + 1]), 0),
    ]
    is_price = np.arange(len(tickets) + size + 1) < len(tickets)

    def solve(costs, largest=np.inf):
        bounds = Bounds(0, np.append(np.full(len(costs) - 1, np.inf), largest))
        options = {"mip_rel_gap": 0, "presolve": False}
        return milp(
            costs, constraints=limits, bounds=bounds, integrality=is_price * bool(price_step), options=options
        ).fun

    summed = np.concatenate([np.zeros(len(tickets)), weight, [0]])
    if norm == "sum":
        return solve(summed), 0
    largest = solve(np.append(np.zeros(len(summed) - 1), 1))
    return largest, solve(summed, largest + (2e-5 if price_step else 1e-8))


def all_zonings(stops, links, most):
    """Every split into at most so many connected zones."""
    labels = [[0]]
    for _ in range(len(stops) - 1):
        labels = [[*own, zone] for own in labels for zone in range(min(max(own) + 2, most))]
    zonings = (dict(zip(stops["stop_id"], own)) for own in labels)
    return [zone for zone in zonings if is_connected(zone, links)]
