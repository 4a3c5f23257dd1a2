"""The town's plan: its river, its edge, its main roads, and the neighbourhoods between them.

The main roads are drawn as circles and rays in polar coordinates, and then distorted. Angles are degrees anticlockwise
from east. The order in which random numbers are drawn, here and in the other modules, fixes the town of each seed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from shapely.geometry import LineString, Polygon, box
from shapely.ops import polygonize, unary_union

from ..common.arrays import FloatArray
from .geometry import clip, norm, north_to_south, offset_curve, random_field, random_warp, unit_vector

ROAD_CLASSES = ("ring", "arterial", "collector", "local")  # by falling importance

# The radii of the boulevard round the centre, of the ring road, and of the edge of town.
_CENTRE_M = 520.0
_RING_M = 1620.0
_EDGE_M = 2400.0
_ELONGATION = (1.16, 0.92)  # in x and y: the town has grown along its valley
_QUAY_M = 105.0  # from the middle of the river
_MIN_NEIGHBOURHOOD_M2 = 150_000
_EVERYWHERE = (-9e3, -9e3, 9e3, 9e3)  # a box round all that is drawn
# The radial roads' angles. The two that point south cross the river.
_RADIALS = {
    "Eastgate Road": 17,
    "Upland Road": 66,
    "Northgate Road": 112,
    "Westgate Road": 163,
    "Old Bridge Road": 243,
    "Southgate Road": 297,
}
_RIBBON_DEVELOPMENT = (0.16, 0.02, 0.13, 0.06, 0.12, 0.0)  # by radial: how much further out the town reaches
# The collectors' angles at their two ends, and then their radii there.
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
    """A whole street, before it is cut at junctions."""

    name: str
    road_class: str
    path: FloatArray
    direction: str = "both"


class Layout(NamedTuple):
    river: Polygon
    river_corridor: Polygon  # the river and its banks up to the quays, which only bridges enter
    main_roads: list[Street]
    neighbourhoods: list[Polygon]


class _WarpedPolar:
    """Polar coordinates under one random distortion, which all the main roads share."""

    def __init__(self, rng: RandomState) -> None:
        self._rng = rng
        self._coarse_warp = random_warp(rng, wavelength=2600, metres=95)
        self._fine_warp = random_warp(rng, wavelength=950, metres=26)

    def path(self, degrees: FloatArray, radii: FloatArray) -> FloatArray:
        points = unit_vector(np.radians(degrees)) * radii[:, None] * _ELONGATION
        return self._fine_warp(self._coarse_warp(points))

    def loop(self, radius: float | FloatArray, *, roughness: float, vertices: int) -> FloatArray:
        """A closed path, whose radius varies at random by about the share ``roughness``."""
        degrees = np.linspace(0, 360, vertices) + 0.5
        noise = random_field(self._rng, wavelength=1.7)(unit_vector(np.radians(degrees)))
        path = self.path(degrees, radius * (1 + roughness * noise))
        path[-1] = path[0]
        return path


def remoteness(points: FloatArray) -> FloatArray:
    """0 in the centre, about 0.67 on the ring road and 1 at the edge of town."""
    return norm(points / _ELONGATION) / _EDGE_M


def is_central(point: FloatArray) -> bool:
    return bool(remoteness(point) * _EDGE_M < _CENTRE_M * 0.6)


def lay_out(rng: RandomState) -> Layout:
    polar = _WarpedPolar(rng)
    centreline = _river_centreline(rng)
    half_width = 50 + 13 * random_field(rng, wavelength=1300)(centreline)
    river = _between(offset_curve(centreline, half_width), offset_curve(centreline, -half_width))
    north_quay = offset_curve(centreline, _QUAY_M)
    south_quay = offset_curve(centreline, -_QUAY_M)
    river_corridor = _between(north_quay, south_quay)
    dry_land = box(*_EVERYWHERE).difference(river_corridor)

    boulevard = polar.loop(_CENTRE_M, roughness=0.07, vertices=90)
    ring = polar.loop(_RING_M, roughness=0.05, vertices=260)
    edge = _edge_of_town(polar)
    outside_centre = box(*_EVERYWHERE).difference(Polygon(boulevard))
    roads = [Street("Ring Road", "ring", ring), Street("Rampart Boulevard", "arterial", boulevard)]
    for name, angle in _RADIALS.items():
        radii = np.linspace(300, _EDGE_M + rng.uniform(380, 480), 70)
        path = polar.path(np.full(len(radii), angle + rng.uniform(-1.5, 1.5)), radii)
        roads += [Street(name, "arterial", piece) for piece in clip(path, outside_centre)]

    borders = [road.path for road in roads]  # of the neighbourhoods
    for name, (angles, end_radii) in _COLLECTORS.items():
        # Each is drawn a little too long, and the stubs beyond its last junctions are dropped later.
        extra_share = 2.5 / max(abs(angles[1] - angles[0]), 40)
        share = np.linspace(-extra_share, 1 + extra_share, 80)
        path = polar.path(angles[0] + share * np.diff(angles), end_radii[0] + share * np.diff(end_radii))
        for border in clip(path, outside_centre):
            borders.append(border)
            roads += [Street(name, "collector", piece) for piece in clip(border, dry_land)]
    for name, quay in (("North Quay", north_quay), ("South Quay", south_quay)):
        roads += [Street(name, "collector", piece) for piece in clip(quay, Polygon(ring))]
    return Layout(
        river=river,
        river_corridor=river_corridor,
        main_roads=roads,
        neighbourhoods=_neighbourhoods(borders, Polygon(edge), river),
    )


def _river_centreline(rng: RandomState) -> FloatArray:
    """From west to east, passing south of the centre."""
    x = np.linspace(-3250, 3250, 190)
    long_meanders = 210 * np.cos(x / 370 + rng.uniform(-0.3, 0.3))
    short_meanders = 45 * np.sin(x / 190 + rng.uniform(0, 6))
    valley = -640 + 0.07 * x + 2.2e-5 * x**2
    return np.column_stack([x, valley - (long_meanders + short_meanders)])


def _between(left: FloatArray, right: FloatArray) -> Polygon:
    return Polygon(np.vstack([left, right[::-1]]))


def _edge_of_town(polar: _WarpedPolar) -> FloatArray:
    """A loop that bulges along the radial roads."""
    degrees = np.linspace(0, 360, 200)
    degrees_from_radial = (degrees[:, None] - list(_RADIALS.values()) + 180) % 360 - 180
    bulge = np.exp(-((degrees_from_radial / 13) ** 2)) @ _RIBBON_DEVELOPMENT
    return polar.loop(_EDGE_M * (0.93 + bulge), roughness=0.05, vertices=len(degrees))


def _neighbourhoods(borders: list[FloatArray], town: Polygon, river: Polygon) -> list[Polygon]:
    """The faces between the borders. A small one is merged with the face that it shares the longest border with."""
    lines = [LineString(path) for path in borders] + [town.exterior, river.exterior]
    faces = []
    for face in polygonize(unary_union(lines)):
        inner_point = face.representative_point()
        if town.contains(inner_point) and not river.contains(inner_point):
            faces.append(face)
    faces.sort(key=lambda face: -face.area)
    while faces[-1].area < _MIN_NEIGHBOURHOOD_M2:
        smallest = faces.pop()
        shared_m = [smallest.intersection(face).length if smallest.intersects(face) else 0 for face in faces]
        neighbour = int(np.argmax(shared_m))
        if shared_m[neighbour]:
            faces[neighbour] = faces[neighbour].union(smallest)
        faces.sort(key=lambda face: -face.area)
    return north_to_south(faces)
