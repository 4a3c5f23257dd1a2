"""Charts as inline SVG, which needs no plotting library and no network."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray

# In pixels: the picture, and the edges of the plot area within it.
_WIDTH = 640
_HEIGHT = 300
LEFT = 64
RIGHT = 620
TOP = 14
BOTTOM = 254

# These two are from Okabe and Ito's palette, which is safe for colour blindness.
BLUE = "#0072b2"
ORANGE = "#d55e00"
_GREY = "#999999"
GRID_COLOUR = "#e2e2e2"

_MAX_DOTS = 60  # on a curve, beyond which they would merge
_BARS_PER_TICK = 5

Pixel = tuple[float, float]


class Axis(NamedTuple):
    """A linear scale, whose first and last tick lie at the pixels ``start`` and ``end``."""

    ticks: list[float]
    start: float
    end: float

    @classmethod
    def over(cls, values: Sequence[float], start: float, end: float, *, min_step: float = 0) -> Axis:
        """An axis with about six round ticks that take in the values."""
        low = min(values)
        high = max(values)
        rough_step = max((high - low) / 7, min_step, 1e-4 * abs(high)) or 1.0
        power_of_ten = 10.0 ** math.floor(math.log10(rough_step))
        step = next(factor * power_of_ten for factor in (1, 2, 5, 10) if factor * power_of_ten >= rough_step)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        return cls([step * number for number in range(first, last + 1)], start, end)

    def pixel(self, value: float) -> float:
        offset = (self.end - self.start) * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + offset, 1)


def convergence_chart(values: Sequence[float], target: float, label: str) -> str:
    """A measure by iteration on a logarithmic scale, with its target. Zero is drawn a little under the rest."""
    floor = min(value for value in [*values, target] if value > 0) / 10
    exponents = [math.log10(max(value, floor)) for value in values]
    x = Axis.over([1, len(values)], LEFT, RIGHT, min_step=1)
    y = Axis.over([*exponents, math.log10(target)], BOTTOM, TOP, min_step=1)
    points = [(x.pixel(iteration), y.pixel(exponent)) for iteration, exponent in enumerate(exponents, start=1)]
    target_y = y.pixel(math.log10(target))
    marks = [
        f'<path d="M{LEFT} {target_y}H{RIGHT}" stroke="{ORANGE}" stroke-dasharray="6 4"/>',
        f'<text x="{LEFT + 6}" y="{target_y - 5}" fill="{ORANGE}">target</text>',
        _polyline(points),
        *map(_dot, points if len(points) < _MAX_DOTS else points[-1:]),
    ]
    tick_labels = [f"1e{tick:g}" if tick else "1" for tick in y.ticks]
    return plot(x, y, "Iteration", label, marks, y_tick_labels=tick_labels)


def line_chart(xs: Sequence[float], ys: Sequence[float], x_label: str, y_label: str, *, whole: bool = False) -> str:
    """Empty if there are no values. ``whole`` is for whole numbers along the x axis, each of which gets a dot."""
    if not len(xs):
        return ""
    x = Axis.over(xs, LEFT, RIGHT, min_step=1 if whole else 0)
    y = Axis.over(ys, BOTTOM, TOP)
    points = list(zip(map(x.pixel, xs), map(y.pixel, ys)))
    dots = [_dot(point) for point in points] if whole else []
    return plot(x, y, x_label, y_label, [_polyline(points), *dots])


def histogram(values: FloatArray, weights: FloatArray, x_label: str, y_label: str) -> str:
    """A weighted histogram of changes: a grey bar around zero, blue ones below it and orange ones above."""
    values = values[weights > 0]
    weights = weights[weights > 0]
    if not len(values):
        return ""
    ticks = Axis.over([values.min(), values.max(), 0], LEFT, RIGHT).ticks
    width = (ticks[1] - ticks[0]) / _BARS_PER_TICK
    if (values == np.round(values)).all():  # a narrower bin might not be centred on its whole number
        width = max(width, 1)
    bins = np.round(values / width).astype(np.int64)
    heights = np.bincount(bins - bins.min(), weights)
    x = Axis.over([(bins.min() - 0.5) * width, (bins.max() + 0.5) * width], LEFT, RIGHT)
    y = Axis.over([0, heights.max()], BOTTOM, TOP)
    bars = []
    for number, height in enumerate(heights.tolist(), start=bins.min()):
        left = x.pixel((number - 0.45) * width)
        right = x.pixel((number + 0.45) * width)
        colour = BLUE if number < 0 else ORANGE if number > 0 else _GREY
        bars.append(vertical_bar(left, right, y.pixel(height), colour=colour))
    return plot(x, y, x_label, y_label, bars)


def scatter_chart(xs: Sequence[float], ys: Sequence[float], names: Sequence[str], x_label: str, y_label: str) -> str:
    """Points with their names beside them."""
    x = Axis.over(xs, LEFT, RIGHT)
    y = Axis.over(ys, BOTTOM, TOP)
    points = list(zip(map(x.pixel, xs), map(y.pixel, ys)))
    texts = [f'<text x="{left + 5}" y="{top - 4}">{escape(name)}</text>' for (left, top), name in zip(points, names)]
    return plot(x, y, x_label, y_label, [*map(_dot, points), *texts])


def plot(
    x: Axis, y: Axis, x_label: str, y_label: str, marks: Sequence[str], *, y_tick_labels: Sequence[str] = ()
) -> str:
    """A whole chart: the grid, the axes' ticks and labels, and over them the marks."""
    parts = [
        f'<path d="M{LEFT} {y.pixel(tick)}H{RIGHT}" stroke="{GRID_COLOUR}"/>'
        f'<text x="{LEFT - 6}" y="{y.pixel(tick) + 4}" text-anchor="end">{text}</text>'
        for tick, text in zip(y.ticks, y_tick_labels or [f"{tick:,.9g}" for tick in y.ticks])
    ]
    parts += [
        f'<text x="{x.pixel(tick)}" y="{BOTTOM + 18}" text-anchor="middle">{tick:,.9g}</text>' for tick in x.ticks
    ]
    parts += [
        f'<text x="{(LEFT + RIGHT) / 2}" y="{_HEIGHT - 8}" text-anchor="middle">{escape(x_label)}</text>',
        f'<text transform="translate(14 {(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">'
        f"{escape(y_label)}</text>",
    ]
    return svg(_WIDTH, _HEIGHT, f"{y_label} by {x_label.lower()}", [*parts, *marks])


def svg(width: int, height: int, title: str, parts: Sequence[str]) -> str:
    """The element around a chart's parts. ``title`` is for screen readers."""
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    return f'<svg {size} role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'


def vertical_bar(left: float, right: float, top: float, *, colour: str = BLUE, title: str = "") -> str:
    """A bar that stands on the x axis. ``title`` is its tooltip."""
    path = f'<path d="M{left} {BOTTOM}V{top}H{right}V{BOTTOM}" fill="{colour}"'
    return f"{path}><title>{escape(title)}</title></path>" if title else f"{path}/>"


def legend_entry(left: int, top: int, colour: str, name: str) -> str:
    """A coloured square, and a name to its right."""
    square = f'<path d="M{left} {top}h12v12h-12z" fill="{colour}"/>'
    return f'{square}<text x="{left + 17}" y="{top + 10}">{escape(name)}</text>'


def _polyline(points: Sequence[Pixel]) -> str:
    path = "L".join(f"{x} {y}" for x, y in points)
    return f'<path d="M{path}" fill="none" stroke="{BLUE}" stroke-width="2"/>'


def _dot(point: Pixel) -> str:
    return f'<circle cx="{point[0]}" cy="{point[1]}" r="3" fill="{BLUE}"/>'
