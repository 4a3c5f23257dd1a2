"""OpenStreetMap's binary format, PBF: a run of compressed blocks, each a Protocol Buffers message.

There are two passes. Ways are read first, so that only the nodes of roads need to be kept.
"""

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
from .extract import NODE_KEYWORDS, Extract, Member, is_restriction
from .protobuf import Column, DecodeError, Field, decode_zigzag, read_columns, read_deltas, read_fields, read_packed

# The format's own limits.
MAX_HEADER_BYTES = 64 * 2**10
MAX_BLOCK_BYTES = 32 * 2**20

# Field numbers, by message of the format's fileformat.proto and osmformat.proto.
# BlobHeader
_BLOB_TYPE = 1
_BLOB_SIZE = 3
# Blob
_RAW_DATA = 1
_ZLIB_DATA = 3
_LZMA_DATA = 4
# HeaderBlock
_REQUIRED_FEATURE = 4
# PrimitiveBlock
_STRING_TABLE = 1
_GROUP = 2
_GRANULARITY = 17
_LATITUDE_OFFSET = 19
_LONGITUDE_OFFSET = 20
# PrimitiveGroup
_NODE = 1
_DENSE_NODES = 2
_WAY = 3
_RELATION = 4
# Node, DenseNodes, Way and Relation
_ID = 1
_KEYS = 2
_VALUES = 3
_NODE_LATITUDE = 8
_NODE_LONGITUDE = 9
_DENSE_TAGS = 10
_WAY_NODES = 8
_WAY_LATITUDES = 9
_WAY_LONGITUDES = 10
_MEMBER_ROLES = 8
_MEMBER_IDS = 9
_MEMBER_TYPES = 10

_KNOWN_FEATURES = ("OsmSchema-V0.6", "DenseNodes", "LocationsOnWays")
_ELEMENT_TYPES = ("node", "way", "relation")  # by a member's type code
_CONVERT_REMEDY = "Convert it, for example with: osmium cat old.pbf -o new.osm.pbf"


def read_pbf(stream: BinaryIO, size: int, extract: Extract, monitor: Monitor) -> None:
    """Add the content of a file of ``size`` bytes to ``extract``."""
    try:
        node_blocks = []  # their positions in the file
        while stream.tell() < size:
            position = stream.tell()
            monitor.progress(0.6 * position / size)
            block_type, data = _next_block(stream, extract.name)
            if block_type == b"OSMHeader":
                _check_features(data, extract.name)
            elif block_type == b"OSMData":
                block = _DataBlock(data, extract, monitor)
                block.read_ways_and_relations()
                if block.has_nodes:
                    node_blocks.append(position)
        wanted = np.sort(np.asarray(extract.way_nodes))
        if not len(wanted):
            return
        for index, position in enumerate(node_blocks):
            monitor.progress(0.6 + 0.4 * index / len(node_blocks))
            stream.seek(position)
            _, data = _next_block(stream, extract.name)
            _DataBlock(data, extract, monitor).read_nodes(wanted)
    except (DecodeError, IndexError, zlib.error, lzma.LZMAError) as error:
        reason = "it refers to data that it lacks" if isinstance(error, IndexError) else error
        raise InputError(
            f"{extract.name} is damaged near byte {stream.tell():,} ({reason}). Download it again."
        ) from None


def _next_block(stream: BinaryIO, name: str) -> tuple[bytes, bytes]:
    """The block's type and its unpacked content. In the file, the length of its header comes first, then that."""
    header_size = int.from_bytes(_read_exactly(stream, 4, max_size=4), "big")
    header = _read_exactly(stream, header_size, MAX_HEADER_BYTES)
    fields = {field.number: field for field in read_fields(header)}
    if _BLOB_TYPE not in fields or _BLOB_SIZE not in fields:
        raise DecodeError("a block has no type or size")
    block_type = fields[_BLOB_TYPE].content(header)
    blob = _read_exactly(stream, fields[_BLOB_SIZE].value, MAX_BLOCK_BYTES)
    for field in read_fields(blob):
        if field.number == _RAW_DATA:
            return block_type, field.content(blob)
        if field.number in (_ZLIB_DATA, _LZMA_DATA):
            unpacker = zlib.decompressobj() if field.number == _ZLIB_DATA else lzma.LZMADecompressor(memlimit=2**28)
            data = unpacker.decompress(field.content(blob), MAX_BLOCK_BYTES)
            if not unpacker.eof:
                raise DecodeError(f"a block is cut short, or unpacks to more than {MAX_BLOCK_BYTES:,} bytes")
            return block_type, data
    raise InputError(f"{name} is compressed in a way that cannot be read, such as LZ4 or Zstandard. {_CONVERT_REMEDY}")


def _read_exactly(stream: BinaryIO, size: int, max_size: int) -> bytes:
    if not 0 <= size <= max_size:
        raise DecodeError(f"a block claims {size:,} bytes, and the limit is {max_size:,}")
    data = stream.read(size)
    if len(data) < size:
        raise DecodeError("it is cut short")
    return data


def _check_features(data: bytes, name: str) -> None:
    for field in read_fields(data):
        if field.number != _REQUIRED_FEATURE:
            continue
        feature = field.content(data).decode(errors="replace")
        if feature == "HistoricalInformation":
            raise InputError(f"{name} holds the map's history. Take one date from it, with osmium time-filter.")
        if feature not in _KNOWN_FEATURES:
            raise InputError(f"{name} needs the unknown feature {shown(feature)}. {_CONVERT_REMEDY}")


class _DataBlock:
    """Some thousand elements, whose keys, values and roles are positions in the block's string table."""

    def __init__(self, data: bytes, extract: Extract, monitor: Monitor) -> None:
        self._data = data
        self._extract = extract
        self._monitor = monitor
        self._fields = list(read_fields(data))
        settings = {field.number: field.value for field in self._fields}
        # A coordinate in nanodegrees is the offset plus the granularity times the stored number.
        self._granularity = settings.get(_GRANULARITY, 100)
        self._offset = np.array([settings.get(_LONGITUDE_OFFSET, 0), settings.get(_LATITUDE_OFFSET, 0)])
        self._strings: list[str] = []  # decoded when first needed, by ``_is_keyword``
        self._elements: dict[int, list[Field]] = {_NODE: [], _DENSE_NODES: [], _WAY: [], _RELATION: []}
        for field in self._subfields(_GROUP):
            if field.number in self._elements:
                self._elements[field.number].append(field)

    @property
    def has_nodes(self) -> bool:
        return bool(self._elements[_NODE] or self._elements[_DENSE_NODES])

    def read_ways_and_relations(self) -> None:
        if self._elements[_WAY]:
            self._add_ways(read_columns(self._data, self._elements[_WAY]))
        if self._elements[_RELATION]:
            self._add_restrictions(read_columns(self._data, self._elements[_RELATION]))

    def read_nodes(self, wanted: IntArray) -> None:
        """``wanted`` are the ids of the nodes to keep, sorted."""
        if self._elements[_NODE]:
            columns = read_columns(self._data, self._elements[_NODE])
            ids = decode_zigzag(columns[_ID].value)
            longitudes = decode_zigzag(columns[_NODE_LONGITUDE].value)
            latitudes = decode_zigzag(columns[_NODE_LATITUDE].value)
            self._add_nodes(ids, longitudes, latitudes, wanted)
            rows, tags = self._tagged_with(columns, *NODE_KEYWORDS)
            for node_id, node_tags in zip(ids[rows].tolist(), tags):
                self._extract.tag_node(node_id, node_tags.items())
        for dense_nodes in self._elements[_DENSE_NODES]:
            self._monitor.check()
            columns = read_columns(self._data, [dense_nodes])
            ids, _ = read_deltas(self._data, columns[_ID])
            longitudes, _ = read_deltas(self._data, columns[_NODE_LONGITUDE])
            latitudes, _ = read_deltas(self._data, columns[_NODE_LATITUDE])
            is_wanted = self._add_nodes(ids, longitudes, latitudes, wanted)
            if is_wanted.any():
                tag_stream, _ = read_packed(self._data, columns[_DENSE_TAGS])
                self._add_dense_tags(ids, is_wanted, tag_stream)

    def _subfields(self, number: int) -> Iterator[Field]:
        """The fields inside those of the block's messages that have this field number."""
        for message in self._fields:
            if message.number != number:
                continue
            for index, field in enumerate(read_fields(self._data, message.start, message.end)):
                if index % 100_000 == 0:
                    self._monitor.check()
                yield field

    def _is_keyword(self, positions: IntArray, *keywords: str) -> BoolArray:
        """For positions in the string table, whether the string is one of these."""
        if not self._strings:
            fields = self._subfields(_STRING_TABLE)
            self._strings = [field.content(self._data).decode(errors="replace") for field in fields]
        return np.array([string in keywords for string in self._strings], bool)[positions]

    def _tagged_with(self, columns: dict[int, Column], *keywords: str) -> tuple[IntArray, list[dict[str, str]]]:
        """The elements that have one of these words as a key or a value, and their tags."""
        keys, first_tag = read_packed(self._data, columns[_KEYS])
        values, first_value = read_packed(self._data, columns[_VALUES])
        if not np.array_equal(first_tag, first_value):
            raise DecodeError("keys and values differ in number")
        matches = np.flatnonzero(self._is_keyword(keys, *keywords) | self._is_keyword(values, *keywords))
        rows = np.unique(np.searchsorted(first_tag, matches, side="right") - 1)
        strings = np.array(self._strings, object)
        pairs = list(zip(strings[keys].tolist(), strings[values].tolist()))
        spans = zip(first_tag[rows].tolist(), first_tag[rows + 1].tolist())
        return rows, [dict(pairs[start:end]) for start, end in spans]

    def _degrees(self, longitudes: IntArray, latitudes: IntArray, node_count: int) -> FloatArray:
        if not len(longitudes) == len(latitudes) == node_count:
            raise DecodeError("nodes and coordinates differ in number")
        return (self._offset + self._granularity * np.column_stack([longitudes, latitudes])) / 1e9

    def _add_ways(self, columns: dict[int, Column]) -> None:
        rows, tags = self._tagged_with(columns, "highway", "ferry")
        self._extract.other_way_count += len(columns[_ID].value) - len(rows)
        way_ids = columns[_ID].value[rows].tolist()
        node_ids, first_node = read_deltas(self._data, columns[_WAY_NODES].take(rows))
        node_list = node_ids.tolist()
        bounds = first_node.tolist()
        for way_id, way_tags, start, end in zip(way_ids, tags, bounds, bounds[1:]):
            self._extract.add_way(way_id, way_tags, node_list[start:end])
        if columns[_WAY_LATITUDES].value.any():  # the ways carry their nodes' coordinates
            longitudes, _ = read_deltas(self._data, columns[_WAY_LONGITUDES].take(rows))
            latitudes, _ = read_deltas(self._data, columns[_WAY_LATITUDES].take(rows))
            xy = self._degrees(longitudes, latitudes, len(node_ids))
            is_located = np.abs(xy[:, 1]) <= 90  # a missing node is given an impossible latitude
            self._extract.add_nodes(node_ids[is_located], xy[is_located])

    def _add_restrictions(self, columns: dict[int, Column]) -> None:
        rows, tags = self._tagged_with(columns, "type")
        chosen = [index for index, relation_tags in enumerate(tags) if is_restriction(relation_tags)]
        rows = rows[chosen]
        roles, first_role = read_packed(self._data, columns[_MEMBER_ROLES].take(rows))
        type_codes, _ = read_packed(self._data, columns[_MEMBER_TYPES].take(rows))
        refs, first_member = read_deltas(self._data, columns[_MEMBER_IDS].take(rows))
        if not np.array_equal(first_role, first_member) or len(type_codes) != len(refs):
            raise DecodeError("members and roles differ in number")
        members = [
            Member(element_type=_ELEMENT_TYPES[code], ref=ref, role=self._strings[role].strip().lower())
            for code, ref, role in zip(type_codes.tolist(), refs.tolist(), roles.tolist())
        ]
        relation_ids = columns[_ID].value[rows].tolist()
        for relation_id, index, start, end in zip(relation_ids, chosen, first_member, first_member[1:]):
            self._extract.add_relation(relation_id, tags[index], members[start:end])

    def _add_nodes(self, ids: IntArray, longitudes: IntArray, latitudes: IntArray, wanted: IntArray) -> BoolArray:
        """Add the nodes that are wanted, and return which those are."""
        is_wanted = wanted[np.searchsorted(wanted, ids, side="right") - 1] == ids
        xy = self._degrees(longitudes, latitudes, len(ids))
        self._extract.add_nodes(ids[is_wanted], xy[is_wanted])
        return is_wanted

    def _add_dense_tags(self, ids: IntArray, is_wanted: BoolArray, tag_stream: IntArray) -> None:
        """``tag_stream`` has, for each node, its keys and values in turn and then a zero."""
        if not len(tag_stream):
            return
        ends = np.flatnonzero(tag_stream == 0)  # by node
        if len(ends) != len(ids):  # some writers give a blank value the number zero too
            ends = _zero_keys(tag_stream.tolist())
        matches = np.flatnonzero(self._is_keyword(tag_stream, *NODE_KEYWORDS))
        for row in np.unique(np.searchsorted(ends, matches)).tolist():
            if is_wanted[row]:
                start = ends[row - 1] + 1 if row else 0
                strings = [self._strings[position] for position in tag_stream[start : ends[row]].tolist()]
                self._extract.tag_node(int(ids[row]), zip(strings[0::2], strings[1::2]))


def _zero_keys(tag_stream: list[int]) -> IntArray:
    """The positions of the zeros that stand in place of a key, and so end a node's tags."""
    ends = []
    position = 0
    while position < len(tag_stream):
        if tag_stream[position]:
            position += 2
        else:
            ends.append(position)
            position += 1
    return np.array(ends, np.int64)
