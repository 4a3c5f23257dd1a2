"""The options of reading and writing matrices. This module imports no library, so dialogs can list them.

The first of each list of choices is the default.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...common.options import check_choice

WRITE_LAYOUTS = ("long", "wide")
READ_LAYOUTS = ("auto", *WRITE_LAYOUTS)
VALUE_KINDS = ("auto", "trips", "costs")
DECIMAL_MARKS = {"auto": None, "point": ".", "comma": ","}
FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".ods", ".tntp", ".omx")
MATRIX_ONLY_SUFFIXES = (".omx", ".tntp")  # files that hold a matrix, and never another table

DEFAULT_WRITE_LAYOUT = WRITE_LAYOUTS[0]
DEFAULT_READ_LAYOUT = READ_LAYOUTS[0]
DEFAULT_VALUE_KIND = VALUE_KINDS[0]
DEFAULT_DECIMAL = next(iter(DECIMAL_MARKS))


@dataclass(frozen=True)
class ReadOptions:
    """How to read a matrix file. ``read_matrix`` describes each field."""

    sheet: str | None = None
    layout: str = DEFAULT_READ_LAYOUT
    values: str | Sequence[str] | None = None
    kind: str = DEFAULT_VALUE_KIND
    keep_zeros: bool = False
    transpose: bool = False
    lookup: str | None = None
    decimal: str = DEFAULT_DECIMAL

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, READ_LAYOUTS)
        check_choice("kind", self.kind, VALUE_KINDS)
        check_choice("decimal", self.decimal, DECIMAL_MARKS)

    @property
    def decimal_mark(self) -> str | None:
        """The character, or None if the file must show which it is."""
        return DECIMAL_MARKS[self.decimal]
