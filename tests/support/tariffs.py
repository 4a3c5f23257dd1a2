"""An independent checker of tariffs: networkx for borders, general solvers for prices, brute force for zones."""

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
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    rows = [
        (a, b, round(1 + distance[a][b] + rng.choice([0, 0, 0.3, 1.1]), 2), float(rng.choice([0, 1, 3, 20])))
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
    names = set(zone.values())
    return all(nx.is_connected(graph.subgraph(stop for stop in zone if zone[stop] == name)) for name in names)


def borders_of(zone, links):
    return dict(
        nx.all_pairs_dijkstra_path_length(graph_of(zone, links), weight=lambda a, b, _: int(zone[a] != zone[b]))
    )


def weights_of(fares, weights):
    return {"unit": np.ones(len(fares)), "demand": fares.get("trips"), "relative": 1 / fares["fare"]}[weights]


def objective_of(prices, fares, norm, weights):
    change = np.abs(np.asarray(prices) - fares["fare"])
    weight = weights_of(fares, weights)
    if norm == "max":
        return (weight * change).max()
    return (weight * change ** (2 if norm == "squares" else 1)).sum()


def checked(stops, prices, links, fares, norm="max", weights="unit"):
    """The objective, from the stops' zones and the price table alone. Also checks that the zones are connected."""
    zone = dict(zip(stops["stop_id"], stops["zone"]))
    assert is_connected(zone, links)
    fares = fares[fares["origin"] != fares["destination"]]
    borders = borders_of(zone, links)
    pairs = list(zip(fares["origin"], fares["destination"]))
    if "from_zone" in prices:
        price = dict(zip(map(frozenset, zip(prices["from_zone"], prices["to_zone"])), prices["price"]))
        return objective_of([price[frozenset((zone[a], zone[b]))] for a, b in pairs], fares, norm, weights)
    price = dict(zip(prices["borders"], prices["price"]))
    return objective_of([price[borders[a][b]] for a, b in pairs], fares, norm, weights)


def best_priced(zone, links, fares, tariff, norm, weights, rising_prices=True, price_step=None, revenue_floor=None):
    """The least objective and, for the largest deviation, the least summed one that goes with it."""
    borders = borders_of(zone, links)
    weight = np.asarray(weights_of(fares, weights))
    fare = fares["fare"].to_numpy()
    unit = price_step or 1.0

    def ticket_of(a, b):
        return (borders[a][b], *sorted((zone[a], zone[b]))) if tariff == "pairs" else (borders[a][b],)

    pair_tickets = list(map(ticket_of, fares["origin"], fares["destination"]))
    tickets = sorted(set(pair_tickets))
    # With the tickets' prices x in units, the pairs pay ``pays @ x``, and the rules are ``rows @ x >= lower``.
    pays = np.array([[paid == ticket for ticket in tickets] for paid in pair_tickets]) * unit
    eye = np.eye(len(tickets))
    rising = [eye[j] - eye[i] for (i, a), (j, b) in itertools.combinations(enumerate(tickets), 2) if a[0] < b[0]]
    rows = np.array([*(rising if rising_prices else []), fares["trips"] @ pays])
    lower = np.append(np.zeros(len(rows) - 1), (revenue_floor or 0) / 100 * (fares["trips"] @ fare))
    if norm != "squares":
        return _linear_optimum(pays, fare, weight, rows, lower, norm, is_integer=bool(price_step))
    if not price_step:
        return _least_squares(pays, fare, weight, rows, lower), 0
    multiples = range(int(1.4 * fare.max() / unit) + 3)
    all_prices = np.array(list(itertools.product(multiples, repeat=len(tickets))))
    feasible = all_prices[(all_prices @ rows.T >= lower - 1e-9).all(axis=1)]
    return ((feasible @ pays.T - fare) ** 2 @ weight).min(), 0


def _least_squares(pays, fare, weight, rows, lower):
    scale = np.abs(rows).max(axis=1)
    solution = minimize(
        lambda x: weight @ (pays @ x - fare) ** 2 / weight.sum(),
        np.full(pays.shape[1], 2 * fare.max()),
        jac=lambda x: 2 * (weight * (pays @ x - fare)) @ pays / weight.sum(),
        constraints={
            "type": "ineq",
            "fun": lambda x: (rows @ x - lower) / scale,
            "jac": lambda x: rows / scale[:, None],
        },
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return solution.fun * weight.sum()


def _linear_optimum(pays, fare, weight, rows, lower, norm, is_integer):
    """The variables are the prices, each pair's deviation, and the largest weighted deviation."""
    pair_count, ticket_count = pays.shape
    zeros = np.zeros((pair_count, 1))
    constraints = [
        LinearConstraint(np.hstack([rows, np.zeros((len(rows), pair_count + 1))]), lower),
        LinearConstraint(np.hstack([pays, np.eye(pair_count), zeros]), fare),
        LinearConstraint(np.hstack([-pays, np.eye(pair_count), zeros]), -fare),
        LinearConstraint(np.hstack([0 * pays, -np.diag(weight), zeros + 1]), 0),
    ]
    is_price = np.arange(ticket_count + pair_count + 1) < ticket_count

    def solve(costs, largest=np.inf):
        bounds = Bounds(0, np.append(np.full(len(costs) - 1, np.inf), largest))
        options = {"mip_rel_gap": 0, "presolve": False}
        return milp(
            costs, constraints=constraints, bounds=bounds, integrality=is_price * is_integer, options=options
        ).fun

    summed = np.concatenate([np.zeros(ticket_count), weight, [0]])
    if norm == "sum":
        return solve(summed), 0
    largest = solve(np.append(np.zeros(len(summed) - 1), 1))
    return largest, solve(summed, largest + (2e-5 if is_integer else 1e-8))


def all_zonings(stops, links, max_zones):
    """Every partition into at most so many connected zones."""
    partitions = [[0]]
    for _ in range(len(stops) - 1):
        partitions = [[*labels, zone] for labels in partitions for zone in range(min(max(labels) + 2, max_zones))]
    zonings = (dict(zip(stops["stop_id"], labels)) for labels in partitions)
    return [zone for zone in zonings if is_connected(zone, links)]
