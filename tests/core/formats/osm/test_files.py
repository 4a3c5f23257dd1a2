"""Both formats as programs write them, and as downloads spoil them."""

import bz2
import contextlib
import gzip
import random

import pytest
from support.osm import Map, block

from viario.core import Cancelled, InputError, Monitor, read_osm
from viario.core.formats.osm import files, pbf, xml

MAP = Map(
    {-1: ([-11, 21], "highway=primary name=Østre~gate"), 2**40: ([21, 22, 32], "highway=service")},
    {7: (f"from:w-1 via:n21 to:w{2**40}", "restriction=no_left_turn")},
    marks={21: "note= highway=traffic_signals"},
)
XML = MAP.xml()


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "kart ø.dat").write_bytes(data)
        return read_osm(tmp_path / "kart ø.dat", **options)

    return read


def content(network):
    return [layer.to_wkt().to_csv() for layer in (network.roads, network.turns, network.signals)]


FORMS = {
    "pbf": MAP.pbf(),
    "plain pbf": MAP.pbf(dense=False, compressed=False),
    "two pbfs joined": MAP.pbf() * 2,
    "gzip": gzip.compress(XML),
    "bzip2": bz2.compress(XML),
    "pasted": b"\xef\xbb\xbf\n  " + XML,
    "utf-16": XML.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin-1": XML.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "ways first": b"\n".join([*XML.split(b"\n")[:2], *XML.split(b"\n")[6:-1], *XML.split(b"\n")[2:6], b"</osm>"]),
    "deleted in JOSM": XML.replace(
        b"</osm>", b'<way id="5" action="delete"><nd ref="21"/><nd ref="32"/><tag k="highway" v="road"/></way></osm>'
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(read, form, tmp_path):
    network = read(FORMS[form])
    assert content(network) == content(read(XML))
    assert (network.roads["name"][0], len(network.turns), len(network.signals)) == ("Østre gate", 1, 1)
    assert len(list(tmp_path.iterdir())) == 1


def test_overpass_may_put_coordinates_in_the_ways_and_may_time_out(read):
    network = read(
        b'<osm><way id="1"><nd ref="1" lat="0" lon="0"/><nd ref="2" lat="0" lon="0.001"/><tag k="highway" v="road"/>'
        b"</way><remark>runtime error: Query timed out</remark></osm>"
    )
    assert len(network.roads) == 1
    assert any(note.is_warning and "timed out" in note.text for note in network.notes)


BAD = {
    "is empty": b"",
    "not an OpenStreetMap file": b"PK\x03\x04",
    'holds "html"': b"<html></html>",
    'holds "osmChange"': b"<osmChange/>",
    "document type": b'<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>',
    "line 9: the XML is cut short": XML[:-20],
    "encoding cannot be read": XML.replace(b"UTF-8", b"Shift_JIS"),
    'line 3: node -11 has lat "-0,999"': XML.replace(b"-0.999", b"-0,999"),
    "node -11 .* not on earth": XML.replace(b"-0.999", b"6640000"),
    'the id "x"': XML.replace(b'ref="22"', b'ref="x"'),
    '<nd> has no "ref"': XML.replace(b'ref="22"', b""),
    "nested": b"<osm>" + b"<a>" * 100,
    "damaged or cut short": gzip.compress(XML)[:-30],
    "damaged .*cut short": MAP.pbf()[:-5],
    "claims 4,294,967,295 bytes": MAP.pbf() + b"\xff" * 8,
    "history": MAP.pbf(feature="HistoricalInformation"),
    "no road that can be used by car": b"<osm/>",
    "not their nodes": Map({1: ([1, 2], "highway=road")}, missing=[1, 2]).xml(),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_is_named_and_explained(read, message):
    with pytest.raises(InputError, match=f"kart ø.dat.*{message}"):
        read(BAD[message])


@pytest.mark.parametrize(
    ("module", "limit", "data"),
    [
        (pbf, "MAX_BLOCK_BYTES", MAP.pbf() + block("OSMData", bytes(10_000))),
        (files, "MAX_FILE_BYTES", MAP.pbf() * 10),
        (files, "MAX_XML_BYTES", gzip.compress(XML + b" " * 10_000)),
        (xml, "MAX_TAG_BYTES", b"<osm><!--" + b"<" * 10**6),
        (xml, "MAX_CHILDREN", b'<osm><way id="1">' + b'<nd ref="1"/>' * 2000),
    ],
    ids=range(5),
)
def test_sizes_are_limited(read, monkeypatch, module, limit, data):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(InputError, match="1,000"):
        read(data)


@pytest.mark.parametrize("dense", [True, False])
def test_a_spoilt_byte_never_gives_a_traceback(read, dense):
    data = MAP.pbf(dense=dense, compressed=False)
    rng = random.Random(1)
    for position in range(len(data)):
        with contextlib.suppress(InputError):
            read(data[:position] + bytes([rng.randrange(256)]) + data[position + 1 :])


@pytest.mark.parametrize("data", [XML, MAP.pbf()], ids=["xml", "pbf"])
def test_reading_can_be_cancelled(read, data):
    class Impatient(Monitor):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        read(data, monitor=Impatient())
