"""An algorithm's parameters as plain Python values and tables."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterNumber,
)

from ..core.common.errors import InputError
from ..core.common.monitor import Monitor
from ..core.common.options import MATRIX_SUFFIXES
from ..core.formats.matrices.files import read_demand_file
from ..core.formats.tables import read_table
from .compat import without_nulls
from .locations import Location, layer_location, sink_text, table_file
from .reading import FileReader, crs_text, read_directly, read_features


class Inputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        monitor: Monitor,
    ) -> None:
        self.algorithm, self.parameters, self.context, self._monitor = algorithm, parameters, context, monitor

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter, and it has a value or a default."""
        definition = self.algorithm.parameterDefinition(name)
        if definition and definition.isDestination():  # the batch dialog wraps even a blank in an object
            return bool(sink_text(self.parameters.get(name), self.context))
        values = without_nulls([self.parameters.get(name), definition.defaultValue()]) if definition else []
        return any(value is not None and value not in ("", []) for value in values)

    def value(self, name: str) -> Any:
        """A number, text, flag, file name or CRS; None if it is optional and not given."""
        if not self.has(name):
            return None
        algorithm, definition = self.algorithm, self.algorithm.parameterDefinition(name)
        kind, asked = definition.type(), (self.parameters, name, self.context)
        if kind == "number":
            is_whole = definition.dataType() == QgsProcessingParameterNumber.Type.Integer
            return algorithm.parameterAsInt(*asked) if is_whole else algorithm.parameterAsDouble(*asked)
        if kind == "crs":
            if (text := crs_text(algorithm.parameterAsCrs(*asked))) is None and isinstance(self.parameters[name], str):
                raise InputError(f'The CRS "{self.parameters[name]}" is unknown. Give one such as EPSG:4326.')
            return text
        if kind == "field" and definition.allowMultiple():
            return [part.strip() for names in algorithm.parameterAsFields(*asked) for part in names.split(",")]
        readers = {"boolean": algorithm.parameterAsBoolean, "file": algorithm.parameterAsFile}
        return readers.get(kind, algorithm.parameterAsString)(*asked)

    def keywords(self, *names: str) -> dict[str, Any]:
        """Values under their names in lower case, which is what the core's functions call them."""
        return {name.lower(): self.value(name) for name in names}

    def fields(self, *roles: str) -> dict[str, Any]:
        """The chosen fields by their roles: that of ``cost`` is the parameter ``COST_FIELD``."""
        return {role: self.value(f"{role.upper()}_FIELD") for role in roles}

    def trips(self, name: str) -> pd.DataFrame | None:
        """Like ``layer``, but a file may also hold a wide table, or be an OMX or TNTP matrix."""
        return self.layer(name, read_demand_file)

    def layer(self, name: str, read: FileReader = read_table) -> pd.DataFrame | None:
        """A layer or table file as a (Geo)DataFrame, honouring its filter, selection and unsaved edits."""
        if not self.has(name):
            return None
        if file := table_file(self.parameters[name]):
            if read is read_table and file.path.suffix.lower() in MATRIX_SUFFIXES:
                raise InputError(f"{name}: {file.path.name} is no layer. Import it first, with Viario's importers.")
            frame = read(file.path, sheet=file.layer, monitor=self._monitor)
            if not any(str(column).upper() == "WKT" for column in frame.columns):  # that is GDAL's to read
                return frame
        asked = (self.parameters, name, self.context)
        source = self.algorithm.parameterAsSource(*asked)
        label = self.algorithm.parameterDefinition(name).description()
        if source is None:
            raise InputError(
                f"{label}: {self.parameters[name]} cannot be opened as a layer. Check its name and format."
            )
        if isinstance(self.parameters[name], QgsProcessingFeatureSourceDefinition):  # a selection or a limit
            # A selection may come in an order that changes from run to run, and the searches' results with it.
            return read_features(source, label, self._monitor).sort_index()
        layer = self.algorithm.parameterAsVectorLayer(*asked)
        if layer is not None and (frame := read_directly(layer, read, self._monitor)) is not None:
            return frame
        return read_features(source, label, self._monitor)

    def locations(self) -> Iterator[tuple[str, Location]]:
        """The files and layers that the algorithm reads, by parameter."""
        for definition in self.algorithm.parameterDefinitions():
            name, location = definition.name(), None
            if definition.type() == "file" and self.has(name):
                location = Location(Path(self.value(name)))
            elif (
                definition.type() == "source" and self.has(name) and not (location := table_file(self.parameters[name]))
            ):
                value = self.parameters[name]
                source = {name: value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value}
                layer = self.algorithm.parameterAsVectorLayer(source, name, self.context)
                location = None if layer is None else layer_location(layer)
            if location:
                yield name, location
