"""The local streets: each neighbourhood has a bent, uneven grid of its own."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle, product

import numpy as np
from numpy.random import RandomState
from shapely.geometry import Polygon

from ..common.arrays import FloatArray
from .layout import Layout, Street, is_central, remoteness
from .shapes import centre, clipped, heading, warp

_STEMS = (
    "Acorn Alder Ash Aspen Baker Barley Beech Birch Bramble Brewer Brook Cedar Chapel Cherry Chestnut Clover "
    "Cooper Copper Elm Fern Finch Forge Fountain Garden Glover Granary Hawthorn Hazel Heron Holly Ivy "
    "Juniper Kiln Lantern Lark Laurel Linden Maple Mason Mill Moss Oak Orchard Pine Poplar Potter Reed Robin "
    "Rose Rowan Saddler School Silver Spring Swallow Thistle Tower Vine Walnut Weaver Well Willow Wren Yew"
)
_ENDINGS = "Street Lane Way Row Drive Terrace Grove Walk"


def local_streets(layout: Layout, rng: RandomState) -> list[Street]:
    choices = [" ".join(words) for words in product(_STEMS.split(), _ENDINGS.split())]
    names = cycle(choices[index] for index in rng.permutation(len(choices)))
    return [
        street
        for neighbourhood in layout.neighbourhoods
        for street in _grid(neighbourhood, layout.corridor, names, rng)
    ]


def _grid(neighbourhood: Polygon, corridor: Polygon, names: Iterator[str], rng: RandomState) -> list[Street]:
    middle, area = centre(neighbourhood), neighbourhood.difference(corridor)
    remote, central = float(remoteness(middle)), is_central(middle)
    angle = np.arctan2(middle[1], middle[0]) + rng.uniform(-0.4, 0.4) + rng.randint(2) * np.pi / 2
    block = (82 + 42 * remote) * rng.uniform(0.88, 1.15)
    bend = warp(rng, 1100, 10 + 48 * remote**2 * rng.uniform(0.4, 1.3))
    streets = []
    for turn, spacing in ((0.0, block), (np.pi / 2, block * (1.25 if central else rng.uniform(1.35, 1.8)))):
        forward, sideways = heading(angle + turn), heading(angle + turn + np.pi / 2)
        outline = np.array(neighbourhood.exterior.coords) - middle
        run = np.arange((outline @ forward).min() - 90, (outline @ forward).max() + 130, 40)
        for number, offset in _offsets(outline @ sideways, spacing, rng):
            path = bend(middle + offset * sideways + run[:, None] * forward)
            pieces = clipped(path, area)
            name = next(names) if pieces else ""
            road_class = "collector" if central and number in (0, 1) else "local"
            direction = ("forward", "backward")[number % 2] if central and -2 <= number <= 3 else "both"
            streets += [Street(name, road_class, piece, direction) for piece in pieces]
    return streets


def _offsets(extent: FloatArray, spacing: float, rng: RandomState) -> list[tuple[int, float]]:
    """Parallel streets, numbered so that 0 and 1 flank the middle."""
    numbers = np.arange(int(extent.min() / spacing), int(extent.max() / spacing) + 2)
    offsets = (numbers - 0.5 + rng.uniform(-0.16, 0.16, len(numbers))) * spacing
    return list(zip(numbers.tolist(), offsets.tolist()))
