"""Writing xlsx and ODS. GDAL's writers do not serve: they round numbers, and hold the whole sheet in memory."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, product
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from ...common.errors import InputError

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of Excel and of LibreOffice
MAX_CELLS = 10_000_000  # so that the table reader takes the file back

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_OOXML = "http://schemas.openxmlformats.org/"
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml."
_ODF = "urn:oasis:names:tc:opendocument:xmlns:"
_ODS = "application/vnd.oasis.opendocument.spreadsheet"


class Line(NamedTuple):
    texts: Sequence[str]
    numbers: Sequence[str]  # spelled out, or empty for a blank


def _relation(kind: str, target: str) -> str:
    return (
        f'{_XML}<Relationships xmlns="{_OOXML}package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{_OOXML}officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>'
    )


_XLSX_PARTS = {
    "[Content_Types].xml": (
        f'{_XML}<Types xmlns="{_OOXML}package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_EXCEL}sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_EXCEL}worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _relation("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _relation("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": (
        f'{_XML}<workbook xmlns="{_OOXML}spreadsheetml/2006/main" xmlns:r="{_OOXML}officeDocument/2006/relationships">'
        '<sheets><sheet name="Matrix" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
}
_ODS_PARTS = {
    "mimetype": _ODS,
    "META-INF/manifest.xml": (
        f'{_XML}<manifest:manifest xmlns:manifest="{_ODF}manifest:1.0" manifest:version="1.2">'
        f'<manifest:file-entry manifest:full-path="/" manifest:media-type="{_ODS}"/>'
        '<manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/></manifest:manifest>'
    ),
}


def check_sheet(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} would have {rows:,} rows and {columns:,} columns, but a sheet takes at most {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Export to CSV or OMX, or choose the other layout."
        )


def write_xlsx(path: Path, lines: Iterable[Line]) -> None:
    _pack(path, _XLSX_PARTS, "xl/worksheets/sheet1.xml", _xlsx_sheet(lines))


def write_ods(path: Path, lines: Iterable[Line]) -> None:
    _pack(path, _ODS_PARTS, "content.xml", _ods_sheet(lines))


def _pack(path: Path, parts: dict[str, str], sheet: str, pieces: Iterable[str]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text, zipfile.ZIP_STORED)  # as ODS demands of its first part
        with archive.open(sheet, "w") as stream:
            for piece in pieces:
                stream.write(piece.encode())


def _escaped(text: str) -> str:
    if _CONTROL.search(text):
        raise InputError(f"The label {text!r} has a control character, which a workbook cannot hold. Remove it.")
    return escape(text, quote=False)


def _xlsx_sheet(lines: Iterable[Line]) -> Iterator[str]:
    letters = list(map("".join, chain.from_iterable(product(ascii_uppercase, repeat=size) for size in (1, 2, 3))))
    yield f'{_XML}<worksheet xmlns="{_OOXML}spreadsheetml/2006/main"><sheetData>'
    for row, (texts, numbers) in enumerate(lines, 1):
        cells = [f'<c r="{c}{row}" t="inlineStr"><is><t>{_escaped(t)}</t></is></c>' for c, t in zip(letters, texts)]
        cells += [f'<c r="{letters[at]}{row}"><v>{n}</v></c>' for at, n in enumerate(numbers, len(texts)) if n]
        yield f'<row r="{row}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _ods_sheet(lines: Iterable[Line]) -> Iterator[str]:
    spaces = " ".join(f'xmlns:{name}="{_ODF}{name}:1.0"' for name in ("office", "table", "text"))
    yield (
        f'{_XML}<office:document-content {spaces} office:version="1.2"><office:body><office:spreadsheet>'
        '<table:table table:name="Matrix"><table:table-column/>'
    )
    cell = "<table:table-cell"
    for texts, numbers in lines:
        cells = [f'{cell} office:value-type="string"><text:p>{_escaped(t)}</text:p></table:table-cell>' for t in texts]
        cells += [f'{cell} office:value-type="float" office:value="{n}"/>' if n else f"{cell}/>" for n in numbers]
        yield f"<table:table-row>{''.join(cells)}</table:table-row>"
    yield "</table:table></office:spreadsheet></office:body></office:document-content>"
