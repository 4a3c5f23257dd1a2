"""A scatter plot of modelled against counted values."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from .charts import BLUE, BOTTOM, LEFT, ORANGE, RIGHT, TOP, Axis, plot


def fit_chart(observed: Sequence[float], modelled: Sequence[float], is_poor: Sequence[bool], poor_label: str) -> str:
    """Both axes have the same ticks, and a line shows where the two are equal. Poor points are orange diamonds."""
    x = Axis.over([0, *observed, *modelled], LEFT, RIGHT)
    y = Axis(x.ticks, BOTTOM, TOP)
    # Points that fall on one pixel are drawn once.
    points = dict.fromkeys(zip(map(x.pixel, observed), map(y.pixel, modelled), is_poor))
    marks = [
        f'<path d="M{LEFT} {BOTTOM}L{RIGHT} {TOP}" stroke="#555" stroke-dasharray="6 4"/>',
        f'<text x="{RIGHT}" y="{TOP + 24}" text-anchor="end">1:1</text>',
        *(_mark(*point) for point in points),
    ]
    if any(is_poor):
        marks.append(_mark(LEFT + 10, TOP + 14, is_poor=True))
        marks.append(f'<text x="{LEFT + 20}" y="{TOP + 18}">{escape(poor_label)}</text>')
    return plot(x, y, "Counted (vehicles)", "Modelled (vehicles)", marks)


def _mark(x: float, y: float, is_poor: bool) -> str:
    if is_poor:
        return f'<path d="M{x} {y}m0-4l4 4-4 4-4-4z" fill="{ORANGE}" fill-opacity=".8"/>'
    return f'<circle cx="{x}" cy="{y}" r="2.5" fill="{BLUE}" fill-opacity=".6"/>'
