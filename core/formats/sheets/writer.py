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

MAX_ROWS = 1_048_576  # of Excel and of LibreOffice
MAX_COLUMNS = 16_384  # likewise
MAX_CELLS = 10_000_000  # so that the table reader takes the file back

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_XML_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n'
_OOXML = "http://schemas.openxmlformats.org/"
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml."
_ODF = "urn:oasis:names:tc:opendocument:xmlns:"
_ODS = "application/vnd.oasis.opendocument.spreadsheet"


class SheetRow(NamedTuple):
    """A row of a sheet: its text cells, and then its number cells."""

    texts: Sequence[str]
    numbers: Sequence[str]  # spelled out, or empty for a blank


def _relationship(target_type: str, target: str) -> str:
    """An xlsx part that points to one other part."""
    return (
        f'{_XML_HEADER}<Relationships xmlns="{_OOXML}package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{_OOXML}officeDocument/2006/relationships/{target_type}" Target="{target}"/></Relationships>'
    )


# Each format is a zip archive. These are its files other than the sheet, by name.
_XLSX_PARTS = {
    "[Content_Types].xml": (
        f'{_XML_HEADER}<Types xmlns="{_OOXML}package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_EXCEL}sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_EXCEL}worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _relationship("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _relationship("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": (
        f'{_XML_HEADER}<workbook xmlns="{_OOXML}spreadsheetml/2006/main" '
        f'xmlns:r="{_OOXML}officeDocument/2006/relationships">'
        '<sheets><sheet name="Matrix" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
}
_ODS_PARTS = {
    "mimetype": _ODS,
    "META-INF/manifest.xml": (
        f'{_XML_HEADER}<manifest:manifest xmlns:manifest="{_ODF}manifest:1.0" manifest:version="1.2">'
        f'<manifest:file-entry manifest:full-path="/" manifest:media-type="{_ODS}"/>'
        '<manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/></manifest:manifest>'
    ),
}


def check_sheet_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large for a sheet."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} would have {rows:,} rows and {columns:,} columns, but a sheet takes at most {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Export to CSV or OMX, or choose the other layout."
        )


def write_xlsx(path: Path, lines: Iterable[SheetRow]) -> None:
    _write_archive(path, _XLSX_PARTS, "xl/worksheets/sheet1.xml", _xlsx_sheet(lines))


def write_ods(path: Path, lines: Iterable[SheetRow]) -> None:
    _write_archive(path, _ODS_PARTS, "content.xml", _ods_sheet(lines))


def _write_archive(path: Path, parts: dict[str, str], sheet_part: str, sheet_xml: Iterable[str]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text, zipfile.ZIP_STORED)  # as ODS demands of its first part
        with archive.open(sheet_part, "w") as stream:
            for piece in sheet_xml:
                stream.write(piece.encode())


def _escaped(text: str) -> str:
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"The label {text!r} has a control character, which a workbook cannot hold. Remove it.")
    return escape(text, quote=False)


def _xlsx_sheet(lines: Iterable[SheetRow]) -> Iterator[str]:
    spellings = chain.from_iterable(product(ascii_uppercase, repeat=size) for size in (1, 2, 3))
    column_names = list(map("".join, spellings))  # A to Z, then AA and so on
    yield f'{_XML_HEADER}<worksheet xmlns="{_OOXML}spreadsheetml/2006/main"><sheetData>'
    for row, (texts, numbers) in enumerate(lines, 1):
        cells = []
        for column, text in zip(column_names, texts):
            cells.append(f'<c r="{column}{row}" t="inlineStr"><is><t>{_escaped(text)}</t></is></c>')
        for position, number in enumerate(numbers, len(texts)):
            if number:
                cells.append(f'<c r="{column_names[position]}{row}"><v>{number}</v></c>')
        yield f'<row r="{row}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _ods_sheet(lines: Iterable[SheetRow]) -> Iterator[str]:
    namespaces = " ".join(f'xmlns:{name}="{_ODF}{name}:1.0"' for name in ("office", "table", "text"))
    yield (
        f'{_XML_HEADER}<office:document-content {namespaces} office:version="1.2"><office:body><office:spreadsheet>'
        '<table:table table:name="Matrix"><table:table-column/>'
    )
    for texts, numbers in lines:
        cells = []
        for text in texts:
            paragraph = f"<text:p>{_escaped(text)}</text:p>"
            cells.append(f'<table:table-cell office:value-type="string">{paragraph}</table:table-cell>')
        for number in numbers:
            attributes = f' office:value-type="float" office:value="{number}"' if number else ""
            cells.append(f"<table:table-cell{attributes}/>")
        yield f"<table:table-row>{''.join(cells)}</table:table-row>"
    yield "</table:table></office:spreadsheet></office:body></office:document-content>"
