"""A bar chart of one or two distributions over the same bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from .charts import BLUE, BOTTOM, LEFT, ORANGE, RIGHT, TOP, Axis, frame, upright


def band_chart(width: float, series: Mapping[str, Sequence[float]], x_label: str, y_label: str) -> str:
    """The bands are equally wide and start at zero. Each holds a bar of each series, side by side."""
    x = Axis.over([0, width * max(map(len, series.values()))], LEFT, RIGHT)
    y = Axis.over([0, *(1.15 * max(heights) for heights in series.values())], BOTTOM, TOP)  # room for the legend
    marks, share = [], 0.9 / len(series)
    for place, ((name, heights), colour) in enumerate(zip(series.items(), (BLUE, ORANGE))):
        for band, height in enumerate(heights):
            left, right = (x.pixel(width * (band + 0.05 + share * side)) for side in (place, place + 1))
            marks.append(upright(left, right, y.pixel(height), colour))
        corner = RIGHT - 100 * (len(series) - place)
        marks.append(f'<path d="M{corner} {TOP + 6}h12v12h-12z" fill="{colour}"/>')
        marks.append(f'<text x="{corner + 17}" y="{TOP + 16}">{escape(name)}</text>')
    return frame(x, y, x_label, y_label, marks)
