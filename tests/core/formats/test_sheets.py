import sys
import zipfile

import pytest

from viario.core.common.errors import InputError
from viario.core.common.monitor import recording_monitor
from viario.core.formats.sheets import reader as sheets
from viario.core.formats.tables import read_table

SHEETS = {
    "Cover": [["Made in 2024"]],
    "Trips": [["Morning peak"], [], ["origin", "to", "trips"], ["007", 2, 1.234], [], ["Genève", 1, 1 / 3]],
    "Zones": [["zone_id", "jobs"], [1, 20]],
}


def xlsx_parts():
    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    parts = {}
    entries = ""
    links = ""
    for number, (name, rows) in enumerate(SHEETS.items(), 1):
        entries += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Type="{relation}" Target="worksheets/sheet{number}.xml"/>'
        body = "".join(
            f'<row r="{line}">{"".join(cell(v, f"{c}{line}") for c, v in zip("ABC", row))}</row>'
            for line, row in enumerate(rows, 1)
            if row
        )
        parts[f"xl/worksheets/sheet{number}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    return {
        "[Content_Types].xml": f'<Types><Override ContentType="{content_type}"/></Types>',
        "xl/workbook.xml": f'<workbook xmlns:r="r"><sheets>{entries}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        **parts,
    }


def ods_parts():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = ""
    for name, rows in SHEETS.items():
        body = "".join(
            f"<table:table-row>{''.join(map(cell, row)) or '<table:table-cell/>'}</table:table-row>" for row in rows
        )
        tables += f'<table:table table:name="{name}">{body}</table:table>'
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return {"content.xml": f"<office:document-content>{body}</office:document-content>"}


def write(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.fixture(params=["book.xlsx", "book.ods", "misnamed.csv"])
def book(request, tmp_path):
    pytest.importorskip("osgeo.ogr")
    return write(tmp_path / request.param, ods_parts() if "ods" in request.param else xlsx_parts())


def test_the_first_table_is_read_like_a_csv(book):
    log = recording_monitor(None)
    frame = read_table(book, monitor=log)
    assert frame.to_dict("list") == {"origin": ["007", "Genève"], "to": [2, 1], "trips": [1.234, 1 / 3]}
    assert frame.index.tolist() == [4, 6]
    assert 'Only "Trips" was read' in log.notes[0].text


def test_a_sheet_is_chosen_by_name(book):
    assert read_table(book, sheet="zones").to_dict("list") == {"zone_id": [1], "jobs": [20]}
    with pytest.raises(InputError, match=r'no sheet "Roads"\. Its sheets are "Cover", "Trips", "Zones"'):
        read_table(book, sheet="Roads")


def test_a_damaged_sheet_is_not_read_in_part(tmp_path):
    pytest.importorskip("osgeo.ogr")
    parts = xlsx_parts()
    parts["xl/worksheets/sheet2.xml"] = parts["xl/worksheets/sheet2.xml"][:-60]
    with pytest.raises(InputError, match="cannot be read"):
        read_table(write(tmp_path / "book.xlsx", parts))


def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to 20,000 bytes"):
        read_table(write(tmp_path / "book.ods", {"content.xml": " " * 20_000}))


def test_without_gdal_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osgeo", None)
    with pytest.raises(InputError, match="needs GDAL"):
        read_table(write(tmp_path / "book.xlsx", xlsx_parts()))


def test_other_files_are_told_by_content(tmp_path):
    path = tmp_path / "book.xlsx"
    with pytest.raises(InputError, match="zip archive, but not"):
        read_table(write(path, {"trips.csv": "a,b"}))
    for content, cause in [(b"PK\x03\x04 cut short", "damaged"), (b"\xd0\xcf\x11\xe0", "old Excel")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_table(path)
    path.write_bytes(b"a,b\n1,2\n")
    assert read_table(path).to_dict("list") == {"a": [1], "b": [2]}
