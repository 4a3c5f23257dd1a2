"""Checks a plan against Ricca's definitions with Shapely and networkx. It shares no code with the product."""

import geopandas as gpd
import networkx as nx
import numpy as np
from shapely.geometry import Polygon, box
from shapely.ops import unary_union
from shapely.validation import make_valid

from .instances import EAST, NORTH, layer


def grid(columns, rows, seed=0, **fields):
    """Square kilometres, row by row, with random people and two random variables."""
    rng = np.random.default_rng(seed)
    size = columns * rows
    cells = [
        box(EAST + 1000 * x, NORTH + 1000 * y, EAST + 1000 * (x + 1), NORTH + 1000 * (y + 1))
        for y in range(rows)
        for x in range(columns)
    ]
    random = {"people": rng.integers(0, 900, size), "a": rng.normal(size=size), "b": 50 * rng.lognormal(size=size)}
    return layer(cells, **{"zone_id": range(size), **random, **fields})


def borders(zones, gap=0.0):
    """The graph of zones whose outlines run together, within a gap, for more than a point."""
    shapes = [make_valid(shape) for shape in zones.geometry]
    boxes = np.array([shape.bounds for shape in shapes])
    graph = nx.empty_graph(len(shapes))
    for a, shape in enumerate(shapes):
        near = (boxes[:, :2] <= boxes[a, 2:] + gap).all(axis=1) & (boxes[:, 2:] >= boxes[a, :2] - gap).all(axis=1)
        for b in np.flatnonzero(near[:a]).tolist():
            if _share_a_border(shape, shapes[b], gap):
                graph.add_edge(a, b)
    return graph


def _share_a_border(a, b, gap):
    if a.intersection(b).length > 0:
        return True
    return gap and a.distance(b) <= gap and a.buffer(gap).intersection(b).area > 2 * gap**2


def are_connected(graph, district):
    return all(nx.is_connected(graph.subgraph(np.flatnonzero(district == number).tolist())) for number in set(district))


def has_enclave(zones, district):
    """Whether a hole in one district holds the inner points of all of another's zones."""
    shapes = [make_valid(shape) for shape in zones.geometry]
    points = gpd.GeoSeries([shape.representative_point() for shape in zones.geometry])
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
    standardised = (variables - variables.mean(axis=0)) / variables.std(axis=0)
    inertia = 0
    noncompactness = []
    populations = []
    for number in set(district):
        members = np.flatnonzero(district == number)
        population = people[members].sum()
        inertia += ((standardised[members] - standardised[members].mean(axis=0)) ** 2).sum()
        distance_sums = [people[members] @ np.linalg.norm(xy[members] - xy[zone], axis=1) for zone in members]
        centre = members[np.argmin([round(float(total), 3) for total in distance_sums])]
        distance = np.linalg.norm(xy - xy[centre], axis=1)
        in_circle = people[distance <= distance[members].max() + 1e-6].sum()
        noncompactness.append((in_circle - population) / in_circle if in_circle else 0)
        populations.append(population)
    mean = np.mean(populations)
    inequality = np.abs(np.array(populations) - mean).sum() / (len(populations) * mean)
    return inertia / (standardised**2).sum(), np.mean(noncompactness), inequality


def all_plans(size, count):
    """Every partition of so many zones into so many sets."""

    def extend(labels, used):
        if len(labels) < size:
            for label in range(min(used + 1, count)):
                yield from extend([*labels, label], max(used, label + 1))
        elif used == count:
            yield np.array(labels)

    return extend([], 0)
