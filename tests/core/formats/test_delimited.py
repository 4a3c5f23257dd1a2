import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_array_max_ulp

from viario.core import read_matrix
from viario.core.common.errors import Cancelled, InputError
from viario.core.common.monitor import Monitor, recording_monitor
from viario.core.common.tables.numbers import parse_numbers
from viario.core.formats import text
from viario.core.formats.delimited import layout
from viario.core.formats.delimited.cells import decode_cells
from viario.core.formats.tables import open_table, read_table

CLEAN = "origin,destination,trips\n1,2,12.5\n2,1,1234.75\n"


@pytest.fixture(params=[16, 2**16], ids=["many blocks", "one block"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)

    def read(content, monitor=None, reader=read_table):
        (tmp_path / "trips.csv").write_bytes(content.encode())
        return reader(tmp_path / "trips.csv", monitor=monitor)

    return read


def raw_rows(path, monitor):
    """By line, the cells of every row, as the reader of wide matrices takes them."""
    file = open_table(path, None, monitor or Monitor())
    rows = {}
    for batch in file.raw_batches(after=0):
        rows.update(zip(batch.lines.tolist(), decode_cells(batch).T.tolist()))
    return rows


def parsed(frame, column="trips"):
    return parse_numbers(frame[column], frame.attrs.get("decimal"))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", "\t").replace("\t1", "\t\t1"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("5\n", "5,\n"),
        CLEAN.replace("trips", "trips,,"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("12.5", "\u00a012.5"),
        CLEAN.replace("\n2", "\nOrigin,Destination,Trips\n2"),
        CLEAN + "\ufefforigin,destination,trips\n",
        CLEAN + "Total,,1247.25\n",
        "# " + CLEAN,
        "sep=:\n" + CLEAN.replace(",", ":"),
        '# by "me, and, others\n' * 200 + CLEAN + "#end\n",
        "Trips\nYear,2024\n\n" + CLEAN,
        "Trips,,\nYear,2024,\nSource,survey,\n,,\n" + CLEAN,
        "Trips, morning peak, by car\n" + CLEAN,
        "Trips, all modes\nSurvey, draft\norigin;destination;trips\n1;2;12,5\n2;1;1234,75\n",
        "Trips, 2024\norigin;destination;trips\n1;2;12,5\n2;1;1.234,75\n",
        'origin,destination,trips\n1,2,12.5\n2,1,"1,234.75"\n',
        '"origin", "destination", "trips"\n"1", "2", "12,5"\n"2","1","1234,75"\n',
        "origin  destination    trips\n     1            2     12,5\n     2            1  1234,75\n",
        '"origin" "destination" "trips"\n"1" 2 12.5\n"2"  1 1234.75\n',
    ],
)
def test_untidy_files_give_the_clean_table(read, content):
    frame = read(content)
    assert list(frame) == ["origin", "destination", "trips"]
    assert frame["origin"].tolist() == [1, 2] and frame["destination"].dtype == np.int64
    assert parsed(frame).numbers.tolist() == [12.5, 1234.75]


def test_the_index_is_the_line_number(read):
    frame = read('sep=,\nTitle\n\nid,Road  Name \n1,"two\n""long"" lines"\n\n# note\n2,5" pipe\n3,\n')
    assert frame.index.name == "line"
    assert frame["Road Name"].to_dict() == {5: 'two\n"long" lines', 9: '5" pipe', 10: ""}


@pytest.mark.parametrize(
    "ids",
    [
        ["7", "007"],
        ["1", "NA"],
        ["1", "1E5"],
        ["1.1", "1.10"],
        ["1", "12345678901234567890"],
        ["", "9007199254740993"],
        ["1", "#12"],
        ["1", "+41"],
        ["a longer id 1", "a longer id 2", "é" * 40],
    ],
)
def test_ids_survive(read, ids):
    assert read("id,n\n" + "".join(f"{id_},1\n" for id_ in ids))["id"].tolist() == ids


def test_plain_numbers_are_numeric(read):
    frame = read('a,b,c,d,e\n9007199254740993,3.60,,1e-05,="007"\n-1,1.95,-2,2.5E3,1\n')
    assert frame["a"].tolist() == [9007199254740993, -1]
    assert_array_equal(frame[["b", "c", "d"]].to_numpy(float), [[3.6, np.nan, 1e-5], [1.95, -2, 2500]])
    assert frame["e"].tolist() == ["007", "1"]


def test_floats_keep_their_digits(read):
    values = np.random.default_rng(0).normal(size=300) * 10.0 ** np.arange(-15, 15).repeat(10)
    assert_array_max_ulp(read("x\n" + "\n".join(map(repr, values.tolist())))["x"].to_numpy(), values, 2)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("km,trips\n1,1.234\n", 1.234),
        ("km\ttrips\n1\t1.234\n", 1.234),
        ("km;trips\n0.5;1.234\n", 1.234),
        ("km;trips\n0,5;1.234\n", 1234),
        ("km;trips\n0,5;1,234\n", 1.234),
        ('km,trips\n0.5,"1,234"\n', 1234),
        ("km;trips\n1;1.234\n", None),
        ("km;trips\n1;1,234\n", None),
        ('km,trips\n1,"1,234"\n', None),
        ('lanes,trips\n"1,2",1.234\n', None),
    ],
)
def test_three_digits_after_a_mark_need_evidence(read, content, expected):
    result = parsed(read(content))
    assert result.ambiguous.tolist() == [expected is None]
    assert_array_equal(result.numbers, [expected or np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "3,4,5,5\n", "line 4 has 4 cells, but the header on line 1 has 3"),
        (CLEAN + "3,4\n", "line 4 has 2 cells"),
        (CLEAN.replace(".", ","), "line 2 has 4 cells.*decimal commas"),
        ("id,name,lanes,note\n1,High St,2,\n2,Main St, North,2,\n3,Low St,1,\n", "line 3 has 5 cells"),
        (CLEAN + '3,"4,5\n6,7,8\n', "line 4 opens a quote"),
        (CLEAN + '3,"4,5\n6,"7",8\n', "line 4 opens a quote"),
        ("1,2,12.5\n2,1,3\n", "no header"),
        (",,\n# nothing\n", "is empty"),
    ],
)
def test_broken_files_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_repeated_and_missing_names(read):
    log = recording_monitor(None)
    frame = read(",trips,,Trips\n0,1,,2\n", log)
    assert frame.to_dict("list") == {"column_1": [0], "trips": [1], "Trips_4": [2]}
    assert [note.is_warning for note in log.notes] == [True]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Population\nzone,2020,2030\nA,1,2\n", {"zone": ["A"], "2020": [1], "2030": [2]}),
        ("from,to\nA,B\nB,12\n", {"from": ["A", "B"], "to": ["B", "12"]}),
        ("stop name\nMain Street\n", {"stop name": ["Main Street"]}),
        ("stop name   trips\nMain Street     5\n", {"stop name": ["Main Street"], "trips": [5]}),
        ("zone;1;2\n1;0,5;1\n2;1,5;0\n", {"zone": [1, 2], "1": [0.5, 1.5], "2": [1, 0]}),
        ("id,uses\n1,car;bus\n2,car;foot\n", {"id": [1, 2], "uses": ["car;bus", "car;foot"]}),
        ("origin,trips\n", {"origin": [], "trips": []}),
    ],
)
def test_unusual_shapes(read, content, expected):
    assert read(content).to_dict("list") == expected


def test_cells_are_raw_text(read):
    rows = read("Trips\n\n;01;02;;\n01; 0 ;1,50;;\n", reader=raw_rows)
    assert list(rows) == [1, 3, 4]
    assert list(rows.values()) == [["Trips"], ["", "01", "02", "", ""], ["01", "0", "1,50", "", ""]]


@pytest.mark.parametrize("reader", [read_table, read_matrix])
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(read, monkeypatch, limit, reader):
    monkeypatch.setattr(layout, limit, 2)
    with pytest.raises(InputError, match="too large"):
        read(CLEAN, reader=reader)


def test_reading_can_be_cancelled(read):
    class Impatient(Monitor):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        read(CLEAN, Impatient())


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_in_random_dialects_read_back(read, seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 40)
    ids = ["007", *rng.choice(["7", "NA", "São Paulo", 'a "b"', "x,y;z", "two\nlines", "1E5"], size - 1)]
    nodes = rng.integers(-5, 10 ** rng.integers(1, 18), size).tolist()
    trips = [0.5, *rng.lognormal(4, 4, size - 1).round(3).tolist()]
    marks = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."]))
    style = rng.choice([".3f", ",.3f", ""])

    stream = io.StringIO()
    quoting = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][rng.integers(2)]
    writer = csv.writer(stream, delimiter=str(rng.choice(list(",;\t|"))), quoting=quoting)
    spare = [""] * rng.integers(3)
    writer.writerows([["A title"]] * rng.integers(3) + [["id", "node", "trips", *spare]])
    for id_, node, value in zip(ids, nodes, trips):
        writer.writerows([[id_, node, format(value, style).translate(marks), *spare]] + [[]] * rng.poisson(0.1))

    frame = read(stream.getvalue())
    assert frame["id"].tolist() == ids and frame["node"].tolist() == nodes
    assert parsed(frame).numbers.tolist() == trips


def test_published_ridership_sheet(data):
    frame = read_table(data / "transit" / "bart" / "ridership_2016-10_weekday.csv")
    assert frame.shape == (47, 48)
    trips = [parse_numbers(frame[stop].iloc[:-1], ".").numbers for stop in frame.columns[1:-1]]
    assert np.nansum(trips) == 438_550
