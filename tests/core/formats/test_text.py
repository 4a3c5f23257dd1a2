import codecs

import pytest

from viario.core.common.errors import InputError
from viario.core.common.monitor import recording_monitor
from viario.core.formats import text
from viario.core.formats.text import read_text

TEXT = "zone,name\n1,Zürich\n2,Genève \u2013 €\n"


def read(tmp_path, data, monitor=None):
    (tmp_path / "a.txt").write_bytes(data)
    return read_text(tmp_path / "a.txt", monitor)


@pytest.mark.parametrize("block", [5, 2**16])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, monkeypatch, encoding, end, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    log = recording_monitor(None)
    assert read(tmp_path, (TEXT.replace("\n", end) + "\x1a").encode(encoding), log) == TEXT
    assert not log.notes


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (TEXT.encode("cp1252"), TEXT),
        (TEXT.encode() + TEXT.encode("cp1252"), TEXT * 2),
        ("Genève caf".encode() + b"\xe9", "Genève café\n"),
    ],
)
def test_a_guessed_code_page_is_reported_once(tmp_path, monkeypatch, data, expected):
    monkeypatch.setattr(text.locale, "getpreferredencoding", lambda _: "UTF-8")
    log = recording_monitor(None)
    assert read(tmp_path, data, log) == expected
    assert [note.is_warning and "cp1252" in note.text for note in log.notes] == [True]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (b"SQLite format 3\0\x10\x01", "binary"),
        (b"PK\x03\x04abc", "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_unusable_files_name_the_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, data)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_LINE_BYTES"])
def test_size_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(text, limit, 10)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, b"x" * 11)
