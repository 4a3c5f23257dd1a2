"""The town's plan: its river, its edge, its main roads, and the neighbourhoods between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from shapely.geometry import LineString, Point, Polygon, box
from shapely.ops import polygonize, unary_union

from ..common.arrays import FloatArray
from .shapes import beside, clipped, heading, in_order, norm, warp, waves

CLASSES = ("ring", "arterial", "collector", "local")  # by falling importance

_CENTRE_M, _RING_M, _EDGE_M = 520.0, 1620.0, 2400.0
_STRETCH = (1.16, 0.92)  # the town has grown along its valley
_QUAY_M = 105.0  # from the middle of the river
_SMALLEST_NEIGHBOURHOOD_M2 = 150_000
# Bearings in degrees from east. The two that point south cross the river.
_RADIALS = {
    "Eastgate Road": 17,
    "Upland Road": 66,
    "Northgate Road": 112,
    "Westgate Road": 163,
    "Old Bridge Road": 243,
    "Southgate Road": 297,
}
_RIBBONS = (0.16, 0.02, 0.13, 0.06, 0.12, 0.0)  # by radial: how much further out the town reaches
# Bearing at the inner end and at the outer end, then the radius of each.
_COLLECTORS = {
    "Station Road": ((47, 36), (_CENTRE_M, 2650)),
    "College Road": ((134, 143), (_CENTRE_M, 2650)),
    "Quarry Road": ((92, 86), (1080, 2650)),
    "Tannery Road": ((207, 216), (900, 2750)),
    "Common Road": ((268, 272), (900, 2650)),
    "Foundry Road": ((332, 324), (900, 2750)),
    "Park Avenue": ((17, 163), (1120, 1030)),
    "Hillside Avenue": ((17, 66), (1960, 2020)),
    "Heath Avenue": ((112, 163), (2020, 1950)),
    "Meadow Avenue": ((243, 297), (1960, 2000)),
}


class Street(NamedTuple):
    name: str
    road_class: str
    path: FloatArray
    direction: str = "both"


class Layout(NamedTuple):
    river: Polygon
    corridor: Polygon  # the river and its banks up to the quays, which only bridges enter
    main_roads: list[Street]
    neighbourhoods: list[Polygon]


def remoteness(points: FloatArray) -> FloatArray:
    """0 in the centre, about 0.67 on the ring road and 1 at the edge of town."""
    return norm(points / _STRETCH) / _EDGE_M


def is_central(point: FloatArray) -> bool:
    return bool(remoteness(point) * _EDGE_M < _CENTRE_M * 0.6)


def lay_out(rng: RandomState) -> Layout:
    bend, wiggle = warp(rng, 2600, 95), warp(rng, 950, 26)

    def polar(degrees: FloatArray, radii: FloatArray) -> FloatArray:
        return wiggle(bend(heading(np.radians(degrees)) * radii[:, None] * _STRETCH))

    def loop(radius: float | FloatArray, roughness: float, vertices: int) -> FloatArray:
        degrees = np.linspace(0, 360, vertices) + 0.5
        path = polar(degrees, radius * (1 + roughness * waves(rng, 1.7)(heading(np.radians(degrees)))))
        path[-1] = path[0]
        return path

    stream = _stream(rng)
    half_width = 50 + 13 * waves(rng, 1300)(stream)
    river = Polygon(np.vstack([beside(stream, half_width), beside(stream, -half_width)[::-1]]))
    north, south = beside(stream, _QUAY_M), beside(stream, -_QUAY_M)
    corridor = Polygon(np.vstack([north, south[::-1]]))
    dry = box(-9e3, -9e3, 9e3, 9e3).difference(corridor)

    boulevard, ring = loop(_CENTRE_M, 0.07, 90), loop(_RING_M, 0.05, 260)
    off_radial = (np.linspace(0, 360, 200)[:, None] - list(_RADIALS.values()) + 180) % 360 - 180
    ribbons = np.exp(-((off_radial / 13) ** 2)) @ _RIBBONS
    edge = loop(_EDGE_M * (0.93 + ribbons), 0.05, 200)
    outside_centre = box(-9e3, -9e3, 9e3, 9e3).difference(Polygon(boulevard))
    roads = [Street("Ring Road", "ring", ring), Street("Rampart Boulevard", "arterial", boulevard)]
    for name, bearing in _RADIALS.items():
        radii = np.linspace(300, _EDGE_M + rng.uniform(380, 480), 70)
        path = polar(np.full(70, bearing + rng.uniform(-1.5, 1.5)), radii)
        roads += [Street(name, "arterial", piece) for piece in clipped(path, outside_centre)]
    borders = [road.path for road in roads]
    for name, (bearings, ends) in _COLLECTORS.items():
        # Each is drawn a little too long, and the stubs beyond its last junctions are dropped later.
        spare = 2.5 / max(abs(bearings[1] - bearings[0]), 40)
        share = np.linspace(-spare, 1 + spare, 80)
        path = polar(bearings[0] + share * np.diff(bearings), ends[0] + share * np.diff(ends))
        for piece in clipped(path, outside_centre):
            borders.append(piece)
            roads += [Street(name, "collector", part) for part in clipped(piece, dry)]
    for name, quay in (("North Quay", north), ("South Quay", south)):
        roads += [Street(name, "collector", part) for part in clipped(quay, Polygon(ring))]
    return Layout(river, corridor, roads, _neighbourhoods(borders, Polygon(edge), river))


def _stream(rng: RandomState) -> FloatArray:
    """The middle of the river, which passes south of the centre."""
    x = np.linspace(-3250, 3250, 190)
    meanders = 210 * np.cos(x / 370 + rng.uniform(-0.3, 0.3)) + 45 * np.sin(x / 190 + rng.uniform(0, 6))
    return np.column_stack([x, -640 + 0.07 * x + 2.2e-5 * x**2 - meanders])


def _neighbourhoods(borders: list[FloatArray], town: Polygon, river: Polygon) -> list[Polygon]:
    lines = [LineString(path) for path in borders] + [town.exterior, river.exterior]
    faces = []
    for face in polygonize(unary_union(lines)):
        inside: Point = face.representative_point()
        if town.contains(inside) and not river.contains(inside):
            faces.append(face)
    faces.sort(key=lambda face: -face.area)
    while faces[-1].area < _SMALLEST_NEIGHBOURHOOD_M2:
        scrap = faces.pop()
        shared = [scrap.intersection(face).length if scrap.intersects(face) else 0 for face in faces]
        host = int(np.argmax(shared))
        if shared[host]:
            faces[host] = faces[host].union(scrap)
        faces.sort(key=lambda face: -face.area)
    return in_order(faces)
