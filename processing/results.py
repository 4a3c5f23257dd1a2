"""What an algorithm's ``compute`` may return for an output, besides a number, a text or a plain table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

from qgis.core import QgsVectorLayer

if TYPE_CHECKING:
    import pandas as pd

Style = Callable[[QgsVectorLayer, "pd.DataFrame"], None]
Outputs = dict[str, Any]


class Styled(NamedTuple):
    frame: pd.DataFrame
    style: Style | None = None


class Package(NamedTuple):
    """Several layers in one GeoPackage."""

    layers: Mapping[str, Styled]


class File(NamedTuple):
    """A file that is made only if the user asked for it."""

    write: Callable[[Path], object]

    @classmethod
    def of_text(cls, text: Callable[[], str]) -> File:
        return cls(lambda path: path.write_text(text(), encoding="utf-8"))
