"""A grouped bar chart of one or two distributions over the same bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .charts import BLUE, BOTTOM, LEFT, ORANGE, RIGHT, TOP, Axis, legend_entry, plot, vertical_bar

_HEADROOM = 1.15  # above the highest bar, for the legend
_MARGIN = 0.05  # of a band, on each side of its bars
_FILLED = 0.9  # of a band, by all its bars
_LEGEND_ENTRY_WIDTH = 100


def band_chart(width: float, series: Mapping[str, Sequence[float]], x_label: str, y_label: str) -> str:
    """The bands are equally wide and start at zero. Each holds a bar of each series, side by side."""
    band_count = max(map(len, series.values()))
    x = Axis.over([0, width * band_count], LEFT, RIGHT)
    y = Axis.over([0, *(_HEADROOM * max(heights) for heights in series.values())], BOTTOM, TOP)
    bar_share = _FILLED / len(series)
    marks = []
    for position, ((name, heights), colour) in enumerate(zip(series.items(), (BLUE, ORANGE))):
        for band, height in enumerate(heights):
            left = x.pixel(width * (band + _MARGIN + bar_share * position))
            right = x.pixel(width * (band + _MARGIN + bar_share * (position + 1)))
            marks.append(vertical_bar(left, right, y.pixel(height), colour=colour))
        legend_left = RIGHT - _LEGEND_ENTRY_WIDTH * (len(series) - position)
        marks.append(legend_entry(legend_left, TOP + 6, colour, name))
    return plot(x, y, x_label, y_label, marks)
