"""Checks a plan against Ricca's definitions with Shapely and networkx. It shares no code with the product."""

import geopandas as gpd
import networkx as nx
import numpy as np
from shapely.geometry import Polygon, box
from shapely.ops import unary_union
from shapely.validation import make_valid

from .instances import EAST, NORTH, layer


def grid(columns, rows, seed=0, **more):
    """Square kilometres, row by row, with random people and two random variables."""
    rng, size = np.random.default_rng(seed), columns * rows
    cells = [
        box(EAST + 1000 * x, NORTH + 1000 * y, EAST + 1000 * (x + 1), NORTH + 1000 * (y + 1))
        for y in range(rows)
        for x in range(columns)
    ]
    random = {"people": rng.integers(0, 900, size), "a": rng.normal(size=size), "b": 50 * rng.lognormal(size=size)}
    return layer(cells, **{"zone_id": range(size), **random, **more})


def borders(zones, gap=0.0):
    """The graph of zones whose outlines run together, within a gap, for more than a point."""
    shapes = [make_valid(shape) for shape in zones.geometry]
    boxes, graph = np.array([shape.bounds for shape in shapes]), nx.empty_graph(len(shapes))
    for a, shape in enumerate(shapes):
        near = (boxes[:, :2] <= boxes[a, 2:] + gap).all(axis=1) & (boxes[:, 2:] >= boxes[a, :2] - gap).all(axis=1)
        for b in np.flatnonzero(near[:a]).tolist():
            if shape.intersection(shapes[b]).length > 0 or (
                gap and shape.distance(shapes[b]) <= gap and shape.buffer(gap).intersection(shapes[b]).area > 2 * gap**2
            ):
                graph.add_edge(a, b)
    return graph


def are_connected(graph, district):
    return all(nx.is_connected(graph.subgraph(np.flatnonzero(district == number).tolist())) for number in set(district))


def has_enclave(zones, district):
    """Whether a hole in one district holds the inner points of all of another's zones."""
    shapes, points = (
        [make_valid(shape) for shape in zones.geometry],
        gpd.GeoSeries([shape.representative_point() for shape in zones.geometry]),
    )
    for number in set(district):
        whole = unary_union([shapes[zone] for zone in np.flatnonzero(district == number)])
        for ring in (ring for part in getattr(whole, "geoms", [whole]) for ring in getattr(part, "interiors", [])):
            hole = Polygon(ring)
            if hole.area > 1e-3 * min(shape.area for shape in shapes):
                inside = points.within(hole).to_numpy()
                if any(inside[district == other].all() for other in set(district[inside]) - {number}):
                    return True
    return False


def centroids(zones):
    """In the layer's plane, or for degrees as points in space."""
    xy = np.array([make_valid(shape).centroid.coords[0] for shape in zones.geometry])
    if zones.crs is not None and zones.crs.is_projected:
        return xy
    from pyproj import Transformer

    return np.column_stack(Transformer.from_crs(4979, 4978, always_xy=True).transform(*xy.T, np.zeros(len(xy))))


def indices(district, people, variables, xy):
    """Inertia over standardised variables, non-compactness and inequality: equations 1 to 5."""
    x = (variables - variables.mean(axis=0)) / variables.std(axis=0)
    inertia, excess, sizes = 0, [], []
    for number in set(district):
        own = np.flatnonzero(district == number)
        inertia += ((x[own] - x[own].mean(axis=0)) ** 2).sum()
        pulls = [round(float(people[own] @ np.linalg.norm(xy[own] - xy[zone], axis=1)), 3) for zone in own]
        away = np.linalg.norm(xy - xy[own[np.argmin(pulls)]], axis=1)
        circle = people[away <= away[own].max() + 1e-6].sum()
        excess.append((circle - people[own].sum()) / circle if circle else 0)
        sizes.append(people[own].sum())
    mean = np.mean(sizes)
    return inertia / (x**2).sum(), np.mean(excess), np.abs(np.array(sizes) - mean).sum() / (len(sizes) * mean)


def all_plans(size, count):
    """Every way to split so many zones into so many sets."""

    def extend(labels, used):
        if len(labels) == size:
            yield from [np.array(labels)] * (used == count)
        else:
            for label in range(min(used + 1, count)):
                yield from extend([*labels, label], max(used, label + 1))

    return extend([], 0)
