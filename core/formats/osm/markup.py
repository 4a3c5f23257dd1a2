"""OpenStreetMap's XML, as its web site, Overpass and JOSM write it."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from typing import Any, NoReturn
from xml.parsers import expat

from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import shown
from .extract import Extract, Member

MAX_TAG_BYTES = 8 * 2**20  # from one "<" to the next; real ones have a few hundred
MAX_CHILDREN = 1_000_000  # tags, nodes or members of one element; OpenStreetMap allows 32,000
_MAX_DEPTH = 32
_ELEMENTS = ("node", "way", "relation")


def read_markup(chunks: Iterable[bytes], extract: Extract, monitor: Monitor) -> None:
    reader = _Reader(extract, monitor)
    since_tag, skipped_lines = 0, None
    try:
        for chunk in chunks:
            since_tag = 0 if b"<" in chunk and reader.has_moved() else since_tag + len(chunk)
            if since_tag > MAX_TAG_BYTES:
                reader.fail(f"one tag or text is longer than {MAX_TAG_BYTES:,} bytes")
            if skipped_lines is None:  # XML allows nothing before its declaration, but pasted text often has it
                body = chunk.removeprefix(codecs.BOM_UTF8).lstrip()
                skipped_lines = reader.skipped_lines = chunk[: len(chunk) - len(body)].count(b"\n")
                chunk = body
            reader.parser.Parse(chunk, False)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        reader.fail(
            f"the XML is cut short, damaged or not in the encoding that it states ({expat.ErrorString(error.code)})"
        )
    except InputError:
        raise
    except (LookupError, ValueError) as error:
        reader.fail(f"the encoding cannot be read ({error})", "Save the file as UTF-8.")


class _Reader:
    def __init__(self, extract: Extract, monitor: Monitor) -> None:
        self._extract, self._monitor = extract, monitor
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        # Entities can only be declared in a document type, so none is ever expanded or fetched.
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.skipped_lines = self._depth = self._place = 0
        self._id: int | None = None  # of the element being read, unless it is deleted
        self._tags: dict[str, str] = {}
        self._children: list[Any] = []
        self._remark = ""

    def fail(self, problem: str, remedy: str = "Export or download the file again.") -> NoReturn:
        line = self.parser.CurrentLineNumber + self.skipped_lines
        raise InputError(f"{self._extract.name}, line {line:,}: {problem}. {remedy}") from None

    def has_moved(self) -> bool:
        before, self._place = self._place, self.parser.CurrentByteIndex
        return before != self._place

    def _refuse_doctype(self, name: str, *_: object) -> None:
        self.fail(f"it declares the document type {shown(name)}, which OpenStreetMap files never do")

    def _start(self, name: str, values: dict[str, str]) -> None:
        self._depth += 1
        try:
            if self._depth == 3 and self._id is not None:
                self._child(name, values)
            elif self._depth == 2 and name in _ELEMENTS:
                if values.get("action") != "delete" and values.get("visible") != "false":
                    self._id, self._tags, self._children = self._whole(values["id"]), {}, []
                    if name == "node" and "lat" in values:
                        self._place_node(self._id, values)
            elif self._depth == 2 and name == "remark":
                self.parser.CharacterDataHandler = self._add_remark
            elif self._depth == 1 and name != "osm":
                self.fail(f"the file holds {shown(name)}, not OpenStreetMap's map data", "Choose an .osm or .pbf file.")
            elif self._depth > _MAX_DEPTH:
                self.fail(f"elements are nested more than {_MAX_DEPTH} deep")
        except KeyError as error:
            self.fail(f"a <{name}> has no {shown(error.args[0])}")

    def _child(self, name: str, values: dict[str, str]) -> None:
        if name == "tag":
            self._tags[values["k"].strip()] = values.get("v", "")
        elif name == "nd":
            self._children.append(self._whole(values["ref"]))
            if "lat" in values:  # Overpass's "out geom"
                self._place_node(self._children[-1], values)
        elif name == "member":
            role = values.get("role", "").strip().lower()
            self._children.append(Member(values["type"].strip().lower(), self._whole(values["ref"]), role))
        if len(self._children) + len(self._tags) > MAX_CHILDREN:
            self.fail(f"one element has more than {MAX_CHILDREN:,} parts")

    def _end(self, name: str) -> None:
        self._depth -= 1
        if self._depth != 1:
            return
        if name == "remark":
            self.parser.CharacterDataHandler = None
            self._monitor.warn(f"{self._extract.name} may be incomplete. It says: {self._remark.strip()}")
        elif self._id is not None:
            if name == "way":
                self._extract.add_way(self._id, self._tags, [ref for ref in self._children if type(ref) is int])
            elif name == "relation":
                self._extract.add_relation(self._id, self._tags, [m for m in self._children if type(m) is Member])
            elif self._tags:
                self._extract.tag_node(self._id, self._tags.items())
        self._id = None

    def _add_remark(self, text: str) -> None:
        self._remark = (self._remark + text)[:300]

    def _whole(self, text: str) -> int:
        try:
            if abs(number := int(text)) < 2**62:
                return number
        except ValueError:
            pass
        self.fail(f"the id {shown(text)} is not a whole number of up to 18 digits")

    def _place_node(self, node_id: int, values: dict[str, str]) -> None:
        try:
            self._extract.node_xy.extend((float(values["lon"]), float(values["lat"])))
        except ValueError:
            place = f"lat {shown(values['lat'])} and lon {shown(values['lon'])}"
            self.fail(f"node {node_id} has {place}", "Give degrees with a decimal point.")
        self._extract.node_ids.append(node_id)
