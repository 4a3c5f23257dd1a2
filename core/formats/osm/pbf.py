"""OpenStreetMap's binary format. Ways are read first, so that only the nodes of roads need to be kept."""

from __future__ import annotations

import lzma
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import shown
from .extract import NODE_MARKS, Extract, Member, is_restriction
from .protobuf import Column, Damaged, Field, columns, fields, packed, running, signed

# The format's own limits.
MAX_HEADER_BYTES = 64 * 2**10
MAX_BLOCK_BYTES = 32 * 2**20

_FEATURES = ("OsmSchema-V0.6", "DenseNodes", "LocationsOnWays")
_NODE, _DENSE, _WAY, _RELATION = 1, 2, 3, 4  # the fields of a group
_KINDS = ("node", "way", "relation")
_CONVERT = "Convert it, for example with: osmium cat old.pbf -o new.osm.pbf"


def read_pbf(stream: BinaryIO, size: int, extract: Extract, monitor: Monitor) -> None:
    try:
        with_nodes = []
        while stream.tell() < size:
            monitor.progress(0.6 * (place := stream.tell()) / size)
            kind, data = _next_block(stream, extract.name)
            if kind == b"OSMHeader":
                _check_features(data, extract.name)
            elif kind == b"OSMData" and _Block(data, extract, monitor).read_ways():
                with_nodes.append(place)
        wanted = np.sort(np.asarray(extract.refs))
        for at, place in enumerate(with_nodes if len(wanted) else []):
            monitor.progress(0.6 + 0.4 * at / len(with_nodes))
            stream.seek(place)
            _Block(_next_block(stream, extract.name)[1], extract, monitor).read_nodes(wanted)
    except (Damaged, IndexError, zlib.error, lzma.LZMAError) as error:
        reason = "it refers to data that it lacks" if isinstance(error, IndexError) else error
        raise InputError(
            f"{extract.name} is damaged near byte {stream.tell():,} ({reason}). Download it again."
        ) from None


def _next_block(stream: BinaryIO, name: str) -> tuple[bytes, bytes]:
    def read(size: int, most: int) -> bytes:
        if not 0 <= size <= most:
            raise Damaged(f"a block claims {size:,} bytes, and the limit is {most:,}")
        if len(data := stream.read(size)) < size:
            raise Damaged("it is cut short")
        return data

    header = read(int.from_bytes(read(4, 4), "big"), MAX_HEADER_BYTES)
    found = {field.number: field for field in fields(header)}
    if 1 not in found or 3 not in found:
        raise Damaged("a block has no type or size")
    kind, blob = header[found[1].start : found[1].end], read(found[3].value, MAX_BLOCK_BYTES)
    for field in fields(blob):
        if field.number == 1:
            return kind, blob[field.start : field.end]
        if field.number in (3, 4):
            unpacker = zlib.decompressobj() if field.number == 3 else lzma.LZMADecompressor(memlimit=2**28)
            data = unpacker.decompress(blob[field.start : field.end], MAX_BLOCK_BYTES)
            if not unpacker.eof:
                raise Damaged(f"a block is cut short, or unpacks to more than {MAX_BLOCK_BYTES:,} bytes")
            return kind, data
    raise InputError(f"{name} is compressed in a way that cannot be read, such as LZ4 or Zstandard. {_CONVERT}")


def _check_features(data: bytes, name: str) -> None:
    for field in fields(data):
        feature = data[field.start : field.end].decode(errors="replace") if field.number == 4 else _FEATURES[0]
        if feature == "HistoricalInformation":
            raise InputError(f"{name} holds the map's history. Take one date from it, with osmium time-filter.")
        if feature not in _FEATURES:
            raise InputError(f"{name} needs the unknown feature {shown(feature)}. {_CONVERT}")


class _Block:
    """Some thousand elements, whose keys, values and roles are positions in the block's list of texts."""

    def __init__(self, data: bytes, extract: Extract, monitor: Monitor) -> None:
        self._data, self._extract, self._monitor = data, extract, monitor
        self._parts = list(fields(data))
        settings = {field.number: field.value for field in self._parts}
        self._step, self._origin = settings.get(17, 100), np.array([settings.get(20, 0), settings.get(19, 0)])
        self._texts: list[str] = []

    def _inner(self, number: int) -> Iterator[Field]:
        for part in self._parts:
            for at, field in enumerate(fields(self._data, part.start, part.end) if part.number == number else ()):
                if at % 100_000 == 0:
                    self._monitor.check()
                yield field

    def _elements(self) -> dict[int, list[Field]]:
        elements: dict[int, list[Field]] = {kind: [] for kind in (_NODE, _DENSE, _WAY, _RELATION)}
        for field in self._inner(2):
            elements.get(field.number, []).append(field)
        return elements

    def _among(self, positions: IntArray, *words: str) -> BoolArray:
        if not self._texts:
            self._texts = [self._data[f.start : f.end].decode(errors="replace") for f in self._inner(1)]
        return np.array([text in words for text in self._texts], bool)[positions]

    def _tagged(self, found: dict[int, Column], *words: str) -> tuple[IntArray, list[dict[str, str]]]:
        """The elements that have one of these words as a key or a value, and their tags."""
        (keys, first), (values, same) = packed(self._data, found[2]), packed(self._data, found[3])
        if not np.array_equal(first, same):
            raise Damaged("keys and values differ in number")
        marks = np.flatnonzero(self._among(np.stack([keys, values]), *words).any(axis=0))
        rows = np.unique(np.searchsorted(first, marks, side="right") - 1)
        texts = np.array(self._texts, object)
        pairs = list(zip(texts[keys].tolist(), texts[values].tolist()))
        return rows, [dict(pairs[start:end]) for start, end in zip(first[rows].tolist(), first[rows + 1].tolist())]

    def _degrees(self, longitudes: IntArray, latitudes: IntArray, size: int) -> FloatArray:
        if not len(longitudes) == len(latitudes) == size:
            raise Damaged("nodes and coordinates differ in number")
        return (self._origin + self._step * np.column_stack([longitudes, latitudes])) / 1e9

    def read_ways(self) -> bool:
        """Read the ways and relations, and tell whether there are nodes too."""
        elements = self._elements()
        if elements[_WAY]:
            self._ways(columns(self._data, elements[_WAY]))
        if elements[_RELATION]:
            self._relations(columns(self._data, elements[_RELATION]))
        return bool(elements[_NODE] or elements[_DENSE])

    def _ways(self, found: dict[int, Column]) -> None:
        rows, tags = self._tagged(found, "highway", "ferry")
        self._extract.other_ways += len(found[1].value) - len(rows)
        refs, first = running(self._data, found[8].take(rows))
        nodes, at = refs.tolist(), first.tolist()
        for way_id, its_tags, start, end in zip(found[1].value[rows].tolist(), tags, at, at[1:]):
            self._extract.add_way(way_id, its_tags, nodes[start:end])
        if found[9].value.any():  # the ways carry their own coordinates
            longitudes, latitudes = (running(self._data, found[number].take(rows))[0] for number in (10, 9))
            xy = self._degrees(longitudes, latitudes, len(refs))
            known = np.abs(xy[:, 1]) <= 90  # a missing node is given an impossible place
            self._extract.add_nodes(refs[known], xy[known])

    def _relations(self, found: dict[int, Column]) -> None:
        rows, tags = self._tagged(found, "type")
        chosen = [at for at, its_tags in enumerate(tags) if is_restriction(its_tags)]
        rows = rows[chosen]
        (roles, first), (kinds, _) = (packed(self._data, found[number].take(rows)) for number in (8, 10))
        refs, same = running(self._data, found[9].take(rows))
        if not np.array_equal(first, same) or len(kinds) != len(refs):
            raise Damaged("members and roles differ in number")
        members = [
            Member(_KINDS[kind], ref, self._texts[role].strip().lower())
            for kind, ref, role in zip(kinds.tolist(), refs.tolist(), roles.tolist())
        ]
        for relation_id, at, start, end in zip(found[1].value[rows].tolist(), chosen, first, first[1:]):
            self._extract.add_relation(relation_id, tags[at], members[start:end])

    def read_nodes(self, wanted: IntArray) -> None:
        """``wanted`` is sorted."""

        def keep(ids: IntArray, longitudes: IntArray, latitudes: IntArray) -> BoolArray:
            kept = wanted[np.searchsorted(wanted, ids, side="right") - 1] == ids
            self._extract.add_nodes(ids[kept], self._degrees(longitudes, latitudes, len(ids))[kept])
            return kept

        elements = self._elements()
        if elements[_NODE]:
            found = columns(self._data, elements[_NODE])
            keep(ids := signed(found[1].value), signed(found[9].value), signed(found[8].value))
            for row, tags in zip(*self._tagged(found, *NODE_MARKS)):
                self._extract.tag_node(int(ids[row]), tags.items())
        for dense in elements[_DENSE]:
            self._monitor.check()
            found = columns(self._data, [dense])
            ids, longitudes, latitudes = (running(self._data, found[number])[0] for number in (1, 9, 8))
            if (kept := keep(ids, longitudes, latitudes)).any():
                self._dense_tags(ids, kept, packed(self._data, found[10])[0])

    def _dense_tags(self, ids: IntArray, kept: BoolArray, words: IntArray) -> None:
        """``words`` has each node's keys and values in turn, and then a zero."""
        if not len(words):
            return
        ends = np.flatnonzero(words == 0)
        if len(ends) != len(ids):  # some writers give a blank value the number zero too
            ends = _ends_of_pairs(words.tolist())
        marks = np.flatnonzero(self._among(words, *NODE_MARKS))
        for row in np.unique(np.searchsorted(ends, marks)).tolist():
            if kept[row]:
                texts = [self._texts[word] for word in words[ends[row - 1] + 1 if row else 0 : ends[row]].tolist()]
                self._extract.tag_node(int(ids[row]), zip(texts[::2], texts[1::2]))


def _ends_of_pairs(words: list[int]) -> IntArray:
    ends, at = [], 0
    while at < len(words):
        if not words[at]:
            ends.append(at)
        at += 2 if words[at] else 1
    return np.array(ends, np.int64)
