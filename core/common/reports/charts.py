"""Charts as inline SVG, which needs no plotting library and no network."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray

_WIDTH, _HEIGHT = 640, 300
LEFT, RIGHT, TOP, BOTTOM = 64, 620, 14, 254
BLUE, ORANGE, _GRID = "#0072b2", "#d55e00", "#e2e2e2"  # Okabe and Ito's colours, safe for colour blindness


class Axis(NamedTuple):
    """Ticks from the first to the last, placed between two pixels."""

    ticks: list[float]
    start: float
    end: float

    @classmethod
    def over(cls, values: Sequence[float], start: float, end: float, least_step: float = 0) -> Axis:
        """Round ticks, about six, that take in the values."""
        low, high = min(values), max(values)
        rough = max((high - low) / 7, least_step, 1e-4 * abs(high)) or 1.0
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(rough))) >= rough)
        first = math.floor(low / step)
        return cls([step * at for at in range(first, max(math.ceil(high / step), first + 1) + 1)], start, end)

    def pixel(self, value: float) -> float:
        return round(
            self.start + (self.end - self.start) * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 1
        )


def convergence_chart(values: Sequence[float], target: float, label: str) -> str:
    """A measure by iteration on a logarithmic scale, with its target. Zero is drawn a little under the rest."""
    floor = min(value for value in [*values, target] if value > 0) / 10
    powers = [math.log10(max(value, floor)) for value in values]
    x = Axis.over([1, len(values)], LEFT, RIGHT, 1)
    y = Axis.over([*powers, math.log10(target)], BOTTOM, TOP, 1)
    points = [(x.pixel(at + 1), y.pixel(power)) for at, power in enumerate(powers)]
    goal = y.pixel(math.log10(target))
    marks = [
        f'<path d="M{LEFT} {goal}H{RIGHT}" stroke="{ORANGE}" stroke-dasharray="6 4"/>',
        f'<text x="{LEFT + 6}" y="{goal - 5}" fill="{ORANGE}">target</text>',
        _curve(points),
        *map(_dot, points if len(points) < 60 else points[-1:]),
    ]
    return frame(x, y, "Iteration", label, marks, [f"1e{tick:g}" if tick else "1" for tick in y.ticks])


def line_chart(xs: Sequence[float], ys: Sequence[float], x_label: str, y_label: str, *, whole: bool = False) -> str:
    """Empty if there are no values. ``whole`` is for counts along the x axis, each of which gets a dot."""
    if not len(xs):
        return ""
    x, y = Axis.over(xs, LEFT, RIGHT, whole), Axis.over(ys, BOTTOM, TOP)
    points = [(x.pixel(a), y.pixel(b)) for a, b in zip(xs, ys)]
    return frame(x, y, x_label, y_label, [_curve(points), *map(_dot, points if whole else [])])


def histogram(values: FloatArray, weights: FloatArray, x_label: str, y_label: str) -> str:
    """Of changes: a grey bar around zero, blue ones below it and orange ones above."""
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return ""
    ticks = Axis.over([values.min(), values.max(), 0], LEFT, RIGHT).ticks
    width = (ticks[1] - ticks[0]) / 5
    if (values == np.round(values)).all():  # narrower bars would stand beside their numbers
        width = max(width, 1)
    place = np.round(values / width).astype(np.int64)
    heights = np.bincount(place - place.min(), weights)
    x = Axis.over([(place.min() - 0.5) * width, (place.max() + 0.5) * width], LEFT, RIGHT)
    y, bars = Axis.over([0, heights.max()], BOTTOM, TOP), []
    for at, height in enumerate(heights.tolist(), place.min()):
        left, right, top = x.pixel((at - 0.45) * width), x.pixel((at + 0.45) * width), y.pixel(height)
        colour = BLUE if at < 0 else ORANGE if at > 0 else "#999999"
        bars.append(upright(left, right, top, colour))
    return frame(x, y, x_label, y_label, bars)


def scatter_chart(xs: Sequence[float], ys: Sequence[float], names: Sequence[str], x_label: str, y_label: str) -> str:
    x, y = Axis.over(xs, LEFT, RIGHT), Axis.over(ys, BOTTOM, TOP)
    points = [(x.pixel(a), y.pixel(b)) for a, b in zip(xs, ys)]
    texts = [f'<text x="{a + 5}" y="{b - 4}">{escape(name)}</text>' for (a, b), name in zip(points, names)]
    return frame(x, y, x_label, y_label, [*map(_dot, points), *texts])


class Bar(NamedTuple):
    start: float  # minutes after midnight
    end: float
    kind: int  # which entry of the legend
    name: str  # shown when the pointer rests on it


def time_chart(rows: Mapping[str, Sequence[Bar]], legend: Sequence[str]) -> str:
    """A row of bars for each vehicle, later ones over earlier ones, in up to three kinds. Empty without rows."""
    if not rows:
        return ""
    first, last = (
        min(bar.start for bars in rows.values() for bar in bars),
        max(bar.end for bars in rows.values() for bar in bars),
    )
    rough = max((last - first) / 10, 1)
    step = next((step for step in (1, 5, 10, 15, 30, 60, 120, 180, 360) if step >= rough), 720 * math.ceil(rough / 720))
    x = Axis([step * at for at in range(math.floor(first / step), math.floor(last / step) + 2)], 90, 860)
    colours, bottom = ("#a9cfe8", BLUE, "#e69f00"), 30 + 18 * len(rows)
    parts = [
        f'<path d="M{x.pixel(tick)} 26V{bottom}" stroke="{_GRID}"/><text x="{x.pixel(tick)}" y="{bottom + 14}" '
        f'text-anchor="middle">{tick // 60:02.0f}:{tick % 60:02.0f}</text>'
        for tick in x.ticks
    ]
    for at, (name, colour) in enumerate(zip(legend, colours)):
        parts.append(f'<path d="M{90 + 130 * at} 4h12v12h-12z" fill="{colour}"/>')
        parts.append(f'<text x="{107 + 130 * at}" y="14">{escape(name)}</text>')
    for at, (name, bars) in enumerate(rows.items()):
        parts.append(f'<text x="84" y="{41 + 18 * at}" text-anchor="end">{escape(name)}</text>')
        for bar in bars:
            left, width = x.pixel(bar.start), max(x.pixel(bar.end) - x.pixel(bar.start), 1)
            parts.append(
                f'<rect x="{left}" y="{30 + 18 * at}" width="{width:.1f}" height="13" fill="{colours[bar.kind]}">'
                f"<title>{escape(bar.name or legend[bar.kind])}</title></rect>"
            )
    return picture(880, bottom + 22, "Time chart", parts)


def picture(width: int, height: int, title: str, parts: Sequence[str]) -> str:
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    return f'<svg {size} role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'


def upright(left: float, right: float, top: float, colour: str = BLUE, title: str = "") -> str:
    """A bar that stands on the x axis. ``title`` is shown when the pointer rests on it."""
    path = f'<path d="M{left} {BOTTOM}V{top}H{right}V{BOTTOM}" fill="{colour}"'
    return f"{path}><title>{escape(title)}</title></path>" if title else f"{path}/>"


def _curve(points: Sequence[tuple[float, float]]) -> str:
    return f'<path d="M{"L".join(f"{a} {b}" for a, b in points)}" fill="none" stroke="{BLUE}" stroke-width="2"/>'


def _dot(point: tuple[float, float]) -> str:
    return f'<circle cx="{point[0]}" cy="{point[1]}" r="3" fill="{BLUE}"/>'


def frame(x: Axis, y: Axis, x_label: str, y_label: str, marks: Sequence[str], y_texts: Sequence[str] = ()) -> str:
    parts = [
        f'<path d="M{LEFT} {y.pixel(tick)}H{RIGHT}" stroke="{_GRID}"/>'
        f'<text x="{LEFT - 6}" y="{y.pixel(tick) + 4}" text-anchor="end">{text}</text>'
        for tick, text in zip(y.ticks, y_texts or [f"{tick:,.9g}" for tick in y.ticks])
    ]
    parts += [
        f'<text x="{x.pixel(tick)}" y="{BOTTOM + 18}" text-anchor="middle">{tick:,.9g}</text>' for tick in x.ticks
    ]
    parts += [
        f'<text x="{(LEFT + RIGHT) / 2}" y="{_HEIGHT - 8}" text-anchor="middle">{escape(x_label)}</text>',
        f'<text transform="translate(14 {(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">'
        f"{escape(y_label)}</text>",
    ]
    return picture(_WIDTH, _HEIGHT, f"{y_label} by {x_label.lower()}", [*parts, *marks])
