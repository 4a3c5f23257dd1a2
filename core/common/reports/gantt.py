"""A Gantt chart of what each vehicle does through the day."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from ..clock import hh_mm
from .charts import BLUE, GRID_COLOUR, Axis, legend_entry, svg

# In pixels.
_WIDTH = 880
_LEFT = 90
_RIGHT = 860
_TOP = 30
_ROW_HEIGHT = 18
_LEGEND_ENTRY_WIDTH = 130

_COLOURS = ("#a9cfe8", BLUE, "#e69f00")  # by kind of bar
_TICK_STEPS_MIN = (1, 5, 10, 15, 30, 60, 120, 180, 360)
_HALF_DAY_MIN = 720


class Bar(NamedTuple):
    start: float  # minutes after midnight
    end: float
    kind: int  # which entry of the legend
    name: str  # its tooltip


def gantt_chart(rows: Mapping[str, Sequence[Bar]], legend: Sequence[str]) -> str:
    """A row of bars for each vehicle, later ones over earlier ones, in up to three kinds. Empty without rows."""
    if not rows:
        return ""
    x = _time_axis([bar for bars in rows.values() for bar in bars])
    bottom = _TOP + _ROW_HEIGHT * len(rows)
    parts = [
        f'<path d="M{x.pixel(tick)} {_TOP - 4}V{bottom}" stroke="{GRID_COLOUR}"/>'
        f'<text x="{x.pixel(tick)}" y="{bottom + 14}" text-anchor="middle">{hh_mm(int(tick))}</text>'
        for tick in x.ticks
    ]
    for kind, (name, colour) in enumerate(zip(legend, _COLOURS)):
        parts.append(legend_entry(_LEFT + _LEGEND_ENTRY_WIDTH * kind, 4, colour, name))
    for row, (name, bars) in enumerate(rows.items()):
        top = _TOP + _ROW_HEIGHT * row
        parts.append(f'<text x="{_LEFT - 6}" y="{top + 11}" text-anchor="end">{escape(name)}</text>')
        for bar in bars:
            left = x.pixel(bar.start)
            width = max(x.pixel(bar.end) - left, 1)
            parts.append(
                f'<rect x="{left}" y="{top}" width="{width:.1f}" height="13" fill="{_COLOURS[bar.kind]}">'
                f"<title>{escape(bar.name or legend[bar.kind])}</title></rect>"
            )
    return svg(_WIDTH, bottom + 22, "Time chart", parts)


def _time_axis(bars: Sequence[Bar]) -> Axis:
    """About ten ticks at round clock times."""
    first = min(bar.start for bar in bars)
    last = max(bar.end for bar in bars)
    rough_step = max((last - first) / 10, 1)
    half_days = _HALF_DAY_MIN * math.ceil(rough_step / _HALF_DAY_MIN)
    step = next((step for step in _TICK_STEPS_MIN if step >= rough_step), half_days)
    numbers = range(math.floor(first / step), math.floor(last / step) + 2)
    return Axis([step * number for number in numbers], _LEFT, _RIGHT)
