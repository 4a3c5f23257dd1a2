"""The local streets: each neighbourhood has a bent, uneven grid of its own."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle, product

import numpy as np
from numpy.random import RandomState
from shapely.geometry import Polygon

from ..common.arrays import FloatArray
from .geometry import centroid, clip, random_warp, unit_vector
from .layout import Layout, Street, is_central, remoteness

_NAME_STEMS = (
    "Acorn Alder Ash Aspen Baker Barley Beech Birch Bramble Brewer Brook Cedar Chapel Cherry Chestnut Clover "
    "Cooper Copper Elm Fern Finch Forge Fountain Garden Glover Granary Hawthorn Hazel Heron Holly Ivy "
    "Juniper Kiln Lantern Lark Laurel Linden Maple Mason Mill Moss Oak Orchard Pine Poplar Potter Reed Robin "
    "Rose Rowan Saddler School Silver Spring Swallow Thistle Tower Vine Walnut Weaver Well Willow Wren Yew"
)
_NAME_ENDINGS = "Street Lane Way Row Drive Terrace Grove Walk"


def local_streets(layout: Layout, rng: RandomState) -> list[Street]:
    all_names = [" ".join(words) for words in product(_NAME_STEMS.split(), _NAME_ENDINGS.split())]
    names = cycle(all_names[index] for index in rng.permutation(len(all_names)))
    streets = []
    for neighbourhood in layout.neighbourhoods:
        streets += _grid(neighbourhood, layout.river_corridor, names, rng)
    return streets


def _grid(neighbourhood: Polygon, river_corridor: Polygon, names: Iterator[str], rng: RandomState) -> list[Street]:
    """Two families of parallel streets. Further out, the blocks are larger and the streets more bent."""
    middle = centroid(neighbourhood)
    outline = np.array(neighbourhood.exterior.coords) - middle
    dry_land = neighbourhood.difference(river_corridor)
    remote = float(remoteness(middle))
    in_centre = is_central(middle)

    angle = np.arctan2(middle[1], middle[0]) + rng.uniform(-0.4, 0.4) + rng.randint(2) * np.pi / 2
    block_width = (82 + 42 * remote) * rng.uniform(0.88, 1.15)
    warp = random_warp(rng, wavelength=1100, metres=10 + 48 * remote**2 * rng.uniform(0.4, 1.3))
    block_length = block_width * (1.25 if in_centre else rng.uniform(1.35, 1.8))

    streets = []
    for rotation, spacing in ((0.0, block_width), (np.pi / 2, block_length)):
        forward = unit_vector(angle + rotation)
        sideways = unit_vector(angle + rotation + np.pi / 2)
        extent = outline @ forward
        vertex_distances = np.arange(extent.min() - 90, extent.max() + 130, 40)
        for number, offset in _street_offsets(outline @ sideways, spacing, rng):
            path = warp(middle + offset * sideways + vertex_distances[:, None] * forward)
            pieces = clip(path, dry_land)
            if not pieces:
                continue
            name = next(names)
            road_class = "collector" if in_centre and number in (0, 1) else "local"
            is_one_way = in_centre and -2 <= number <= 3
            direction = ("forward", "backward")[number % 2] if is_one_way else "both"
            streets += [Street(name, road_class, piece, direction) for piece in pieces]
    return streets


def _street_offsets(extent: FloatArray, spacing: float, rng: RandomState) -> list[tuple[int, float]]:
    """Each parallel street's number, and its metres from the middle, which lies between the streets 0 and 1."""
    numbers = np.arange(int(extent.min() / spacing), int(extent.max() / spacing) + 2)
    offsets = (numbers - 0.5 + rng.uniform(-0.16, 0.16, len(numbers))) * spacing
    return list(zip(numbers.tolist(), offsets.tolist()))
