"""A report page and its parts. Every part escapes the text it is given, so users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Union

import pandas as pd

from ..monitor import Note
from ..tables.table import plain_name

Columns = Mapping[str, Union[str, tuple[str, str]]]  # by column: its heading, or for numbers a heading and a format

LINK_HEADINGS = {"link_id": "Link", "name": "Name", "from_node": "From", "to_node": "To"}

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff }
body { max-width: 62em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; margin-bottom: .3em }
h2 { font-size: 1.15em; margin: 1.6em 0 .5em }
table { border-collapse: collapse }
th, td { padding: .25em .8em; border-bottom: 1px solid #ddd; text-align: left }
th { font-weight: 600 }
.number { text-align: right; font-variant-numeric: tabular-nums }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5em .8em; margin: .4em 0 }
.log { color: #555; font-size: .9em; padding-left: 1.2em }
svg { max-width: 100%; height: auto; font-size: 12px }
.sheet { break-before: page }
tr { break-inside: avoid }
"""


def page(title: str, lead: str, notes: Sequence[Note], sections: Mapping[str, str], sheets: Sequence[str] = ()) -> str:
    """A whole HTML page, with the warnings first and the rest of the log last.

    ``lead`` is the sentence under the title. ``sections`` maps headings to HTML from this package, and an empty one
    is left out. ``sheets``, from ``printed_page``, follow it all.
    """
    warnings = "".join(f'<p class="warning">{escape(note.text)}</p>' for note in notes if note.is_warning)
    log = "".join(f"<li>{escape(note.text)}</li>" for note in notes if not note.is_warning)
    parts = {**sections, "Log": f'<ul class="log">{log}</ul>' if log else ""}
    body = "\n".join(f"<h2>{escape(heading)}</h2>\n{part}" for heading, part in parts.items() if part)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n<p>{escape(lead)}</p>\n{warnings}\n{body}\n{''.join(sheets)}</body></html>\n"
    )


def printed_page(heading: str, lead: str, part: str) -> str:
    """A part that is printed on a page of its own."""
    return f'<section class="sheet"><h2>{escape(heading)}</h2>\n<p>{escape(lead)}</p>\n{part}</section>\n'


def figures(rows: Iterable[tuple[str, str]]) -> str:
    """A table of key figures: labels and their values."""
    cells = (f'<tr><td>{escape(label)}</td><td class="number">{escape(value)}</td></tr>' for label, value in rows)
    return f"<table>{''.join(cells)}</table>"


def table(frame: pd.DataFrame, formats: Mapping[str, str]) -> str:
    """A frame under its column names; ``formats`` marks the columns of numbers. Empty if the frame is."""

    def cell(tag: str, column: str, value: object) -> str:
        text = "" if pd.isna(value) else format(value, formats.get(column, "") if tag == "td" else "")
        kind = ' class="number"' if column in formats else ""
        return f"<{tag}{kind}>{escape(text)}</{tag}>"

    if not len(frame):
        return ""
    rows = ["".join(cell("th", column, column) for column in frame.columns)]
    for values in frame.astype(object).itertuples(index=False):
        rows.append("".join(cell("td", column, value) for column, value in zip(frame.columns, values)))
    return "<table>" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"


def column_table(frame: pd.DataFrame, columns: Columns) -> str:
    """A table of those of the given columns that the frame has, under their headings."""
    headings = {}
    formats = {}
    for name, spec in columns.items():
        if isinstance(spec, str):
            heading = spec
        else:
            heading, number_format = spec
            formats[heading] = number_format
        if name in frame:
            headings[name] = heading
    return table(frame[list(headings)].rename(columns=headings), formats)


def headings_for(frame: pd.DataFrame, headings: Mapping[str, str]) -> dict[str, str]:
    """Headings that are given by plain name, keyed instead by the frame's own spelling of each column."""
    present = {plain_name(column): column for column in reversed(frame.columns)}
    return {present[name]: heading for name, heading in headings.items() if name in present}
