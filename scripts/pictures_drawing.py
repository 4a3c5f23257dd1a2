"""The parts of the manual's pictures: maps, the reports' charts and tables, and matrices."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
from PIL import Image
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QByteArray, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QTextDocument
from qgis.PyQt.QtSvg import QSvgRenderer
from render_map import FONT, Sheet, blank_image, map_image

WIDTH = 900  # pixels: the widest that the plugin's reader shows unscaled
_DPI = 96
_SHEET = Sheet(map_width=660, legend_width=240, height=560, dpi=_DPI, font_points=9)
_GAP = 16  # pixels between parts
_TEXT_PIXELS = 13
_MAX_BYTES = 100_000
_PALETTE_SIZES = (256, 128, 64, 48, 32)
_HEADING_FILL = "#eeeeee"
_CELL_FILL = "#0072b2"  # of a matrix's largest cell, before it is made paler


def map_of(layers: Sequence[QgsVectorLayer], under: Sequence[QgsVectorLayer], frame: QgsVectorLayer) -> QImage:
    """The legend explains ``layers``. Those ``under`` them are the background."""
    return map_image([*layers, *under], layers, frame, _SHEET)


def with_inset(image: QImage, inset: QImage) -> QImage:
    """In the lower right corner, under a map's legend."""
    with QPainter(image) as painter:
        painter.drawImage(image.width() - inset.width(), image.height() - inset.height(), inset)
    return image


def report_chart(report: str, heading: str, width: int = WIDTH) -> QImage:
    """The first chart under a heading of a report."""
    markup = _element(report, heading, "svg").replace("<svg ", f'<svg font-family="{FONT}" font-size="12" ', 1)
    chart = QSvgRenderer(QByteArray(markup.encode()))
    height = round(width * chart.defaultSize().height() / chart.defaultSize().width())
    image = blank_image(width, height, _DPI)
    with QPainter(image) as painter:
        chart.render(painter, QRectF(0, 0, width, height))
    return stacked(_title(heading), image)


def report_table(report: str, heading: str, rows: int = 8) -> QImage:
    """The first rows of the first table under a heading of a report."""
    lines = list(ElementTree.fromstring(_element(report, heading, "table")))  # noqa: S314 (our own report)
    cells = [
        [_cell(cell.text or "", is_number="class" in cell.attrib, is_heading=cell.tag == "th") for cell in line]
        for line in lines[: rows + 1]
    ]
    return _grid(heading, cells)


def table(title: str, frame: pd.DataFrame) -> QImage:
    cells = [[_cell(name, is_heading=True) for name in frame.columns]]
    for values in frame.itertuples(index=False):
        cells.append([_cell(str(value), is_number=True) for value in values])
    return _grid(title, cells)


def matrix(title: str, trips: pd.DataFrame, darkest: float | None = None) -> QImage:
    """A long table of trips as a grid with its sums, each cell the darker the more trips it has."""
    wide = trips.pivot(index="origin", columns="destination", values="trips").fillna(0)
    darkest = darkest or wide.to_numpy().max()
    cells = [[_cell(str(name), is_number=True, is_heading=True) for name in ("", *wide.columns, "Sum")]]
    for origin, values in wide.iterrows():
        row = [_cell(f"{value:,.0f}", is_number=True, fill=_shade(value / darkest)) for value in values]
        cells.append([_cell(str(origin), is_heading=True), *row, _cell(f"{values.sum():,.0f}", is_number=True)])
    sums = [_cell(f"{value:,.0f}", is_number=True) for value in (*wide.sum(), wide.to_numpy().sum())]
    return _grid(title, [*cells, [_cell("Sum", is_heading=True), *sums]])


def stacked(*parts: QImage) -> QImage:
    height = sum(part.height() for part in parts)
    image = blank_image(max(part.width() for part in parts), height, _DPI)
    with QPainter(image) as painter:
        top = 0
        for part in parts:
            painter.drawImage(0, top, part)
            top += part.height()
    return image


def side_by_side(*parts: QImage) -> QImage:
    width = sum(part.width() for part in parts) + _GAP * (len(parts) - 1)
    image = blank_image(width, max(part.height() for part in parts), _DPI)
    with QPainter(image) as painter:
        left = 0
        for part in parts:
            painter.drawImage(left, 0, part)
            left += part.width() + _GAP
    return image


def save(image: QImage, path: Path) -> None:
    """With the largest palette that keeps the file small, since the pictures ship with the plugin."""
    if image.width() > WIDTH:
        image = image.scaledToWidth(WIDTH, Qt.TransformationMode.SmoothTransformation)
    image.save(str(path))
    with Image.open(path) as saved:
        full_colour = saved.convert("RGB")
    for size in _PALETTE_SIZES:
        # Pillow's other quantisers lose the pale fills, or the rare colours of a legend.
        full_colour.quantize(size, Image.Quantize.LIBIMAGEQUANT).save(path, optimize=True)
        if path.stat().st_size < _MAX_BYTES:
            return
    raise SystemExit(f"{path} is larger than {_MAX_BYTES:,} bytes. Draw less in it.")


def _element(report: str, heading: str, tag: str) -> str:
    section = Path(report).read_text(encoding="utf-8").split(f"<h2>{heading}</h2>")[1]
    return section[section.index(f"<{tag}") : section.index(f"</{tag}>")] + f"</{tag}>"


def _shade(share: float) -> str:
    colour = QColor(_CELL_FILL)
    strength = 0.55 * share  # pale enough for black text
    return QColor(*(round(255 + strength * (part - 255)) for part in colour.getRgb()[:3])).name()


def _cell(text: str, *, is_number: bool = False, is_heading: bool = False, fill: str = "#ffffff") -> str:
    content = f"<b>{escape(text)}</b>" if is_heading else escape(text)
    side = "right" if is_number else "left"
    return f'<td align="{side}" bgcolor="{_HEADING_FILL if is_heading else fill}">{content}</td>'


def _title(text: str) -> QImage:
    return _rich_text(f"<b>{escape(text)}</b>")


def _grid(title: str, cells: list[list[str]]) -> QImage:
    rows = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    return stacked(
        _title(title), _rich_text(f'<table bgcolor="#dddddd" cellspacing="1" cellpadding="4">{rows}</table>')
    )


def _rich_text(markup: str) -> QImage:
    font = QFont(FONT)
    font.setPixelSize(_TEXT_PIXELS)
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    document = QTextDocument()
    document.setDefaultFont(font)
    document.setHtml(markup)
    size = document.size().toSize()
    image = blank_image(size.width(), size.height(), _DPI)
    with QPainter(image) as painter:
        document.drawContents(painter)
    return image
