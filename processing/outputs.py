"""Writing an algorithm's outputs. Files are made aside, and moved into place only when all are complete."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

import pandas as pd
from qgis.core import (
    QgsFeatureSink,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from ..core.common.errors import InputError, ViarioError
from ..core.common.monitor import Monitor
from .inputs import Inputs
from .loading import do_not_load, load_later, reload_layers, style_on_load
from .locations import Location, is_plain_file, package_table, sink_text
from .results import File, Outputs, Package, Styled
from .styles.storage import store_style, style_xml
from .threads import on_qgis_thread
from .writing import Features

# What an older file of the same name may leave behind, and would spoil the new one.
_LEFTOVERS = {".gpkg": (".gpkg-wal", ".gpkg-shm"), ".shp": (".shp", ".shx", ".prj", ".qpj", ".qix", ".sbn", ".sbx")}
_DRIVERS = {".kml": "KML"}  # QGIS would pick LIBKML, which takes minutes for a town


class Destinations:
    """Checks the destinations before any work is done, and leaves nothing behind if the work fails."""

    @on_qgis_thread
    def __init__(self, inputs: Inputs) -> None:
        self._algorithm = inputs.algorithm
        self._parameters = inputs.parameters
        self._context = inputs.context
        self._files: dict[str, Path] = {}  # by output: plain files
        self._others: dict[str, Location | None] = {}  # by output: temporary layers and database tables
        self._drafts: dict[str, Path] = {}
        taken = inputs.locations()
        for definition in self._algorithm.destinationParameterDefinitions():
            name = definition.name()
            text = sink_text(self._parameters.get(name), self._context)
            if not text:
                continue
            location: Location | None
            if path := self._plain_file(definition, text):
                self._files[name] = path
                location = Location(path)
            else:
                location = self._others[name] = package_table(text)
            if location:
                for other, used in taken.items():
                    if location.overlaps(used):
                        raise InputError(f"{name} would overwrite {other}, {used.path}. Choose another file.")
                taken[name] = location

    def _plain_file(self, definition: QgsProcessingDestinationParameter, text: str) -> Path | None:
        """The file that an output makes or replaces whole; None if it goes anywhere else."""
        if definition.type() != "sink":
            return Path(self._algorithm.parameterAsFileOutput(self._parameters, definition.name(), self._context))
        value = self._parameters[definition.name()]
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        if appends or not is_plain_file(text):
            return None
        path = Path(text if Path(text).suffix else f"{text}.{definition.defaultFileExtension()}")
        if path.suffix.lower() == ".dbf":  # which is written as a Shapefile's table
            path = path.with_suffix(".shp")
        _driver(path)  # refuses an unknown format before the work
        return path

    def __enter__(self) -> Destinations:
        for name, path in self._files.items():
            try:
                if path.is_dir():
                    raise IsADirectoryError(0, "it is a folder")
                path.parent.mkdir(parents=True, exist_ok=True)
                self._drafts[name] = Path(tempfile.mkdtemp(prefix=".viario-", dir=path.parent)) / path.name
            except OSError as error:
                self.__exit__()
                raise InputError(
                    f"{name}: {path} cannot be written ({error.strerror}). Choose another place."
                ) from None
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self._drafts.values():
            shutil.rmtree(draft.parent, ignore_errors=True)

    def write(self, outputs: Outputs, monitor: Monitor) -> Outputs:
        values = {name: Styled(value) if isinstance(value, pd.DataFrame) else value for name, value in outputs.items()}
        figures = {name: value for name, value in values.items() if not isinstance(value, (Styled, Package, File))}
        # NaN is no JSON, which qgis_process writes, so a figure that does not apply is NULL.
        results = {name: None if value != value else value for name, value in figures.items()}
        try:
            styles = {}
            share = 1 / max(len(self._drafts), 1)
            for at, (name, draft) in enumerate(self._drafts.items()):
                styles[name] = self._draft(values[name], draft, monitor.stage(at * share, (at + 1) * share))
            for name, table in self._others.items():
                # A database table cannot be taken back, so once begun it is finished.
                results[name] = self._sink(name, values[name], table, monitor if table is None else Monitor())
            monitor.check()
            for name, draft in self._drafts.items():
                path = _move_into_place(draft, self._files[name])
                results[name] = str(path)
                reload_layers(path, self._context)
                if isinstance(values[name], Package):
                    self._offer_package(name, path, styles[name])
                elif isinstance(values[name], Styled) and len(values[name].frame):
                    self._offer_layer(name, path, styles[name][draft.stem])
        except OSError as error:
            raise ViarioError(
                f"{error.filename2 or error.filename or 'An output'} cannot be written ({error.strerror}). "
                "Close it in other programs, or choose another file."
            ) from None
        return results

    def _draft(self, value: Styled | Package | File, path: Path, monitor: Monitor) -> dict[str, str | None]:
        """Write one output, and return the style of each of its layers."""
        if isinstance(value, File):
            value.write(path)
            return {}
        if isinstance(value, Package) and path.suffix.lower() != ".gpkg":
            raise InputError(f"{path.name} must be a GeoPackage. End its name in .gpkg.")
        styles = {}
        layers = value.layers if isinstance(value, Package) else {path.stem: value}
        for name, styled in layers.items():
            features = Features(styled.frame, path.suffix)
            writer = _open_file(features, path, name, self._context)
            try:
                features.add_to(writer, path.name, monitor)
            finally:
                _close(writer)
            styles[name] = style_xml(features, styled.style)
        for name, xml in styles.items():
            store_style(xml, Location(path, name))
        return styles

    def _sink(self, name: str, styled: Styled, table: Location | None, monitor: Monitor) -> str:
        features = Features(styled.frame, table.path.suffix if table else "")
        sink, identifier = self._open_sink(name, features)
        try:
            features.add_to(sink, name, monitor)
        finally:
            _close(sink)
        xml = style_xml(features, styled.style)
        if table:
            store_style(xml, table)
        if len(styled.frame):
            style_on_load(xml, identifier, self._context)
        else:
            do_not_load(identifier, self._context)
        return identifier

    @on_qgis_thread
    def _open_sink(self, name: str, features: Features) -> tuple[QgsFeatureSink, str]:
        try:
            return self._algorithm.parameterAsSink(
                self._parameters, name, self._context, features.fields, features.wkb_type, features.crs
            )
        except QgsProcessingException as error:
            raise ViarioError(f"{name}: {error}") from None

    @on_qgis_thread
    def _offer_package(self, name: str, path: Path, styles: dict[str, str | None]) -> None:
        """Have QGIS load every layer of a finished GeoPackage."""
        project = self._context.project()
        if project is None:
            return
        for layer, xml in styles.items():
            source = f"{path}|layername={layer}"
            details = load_later(source, layer, project, name, self._context)
            details.forceName = True
            style_on_load(xml, source, self._context)

    @on_qgis_thread
    def _offer_layer(self, name: str, path: Path, xml: str | None) -> None:
        """Have QGIS load a finished file, if the user asked for that."""
        destination = self._parameters[name]
        if getattr(destination, "destinationProject", None):
            label = destination.destinationName or self._algorithm.parameterDefinition(name).description()
            load_later(str(path), label, destination.destinationProject, name, self._context)
            style_on_load(xml, str(path), self._context)


def _driver(path: Path) -> str:
    if driver := _DRIVERS.get(path.suffix.lower()) or QgsVectorFileWriter.driverForExtension(path.suffix):
        return driver
    raise InputError(f"{path.name}: QGIS cannot write layers in that format. End the name in .gpkg, .shp or .csv.")


@on_qgis_thread
def _open_file(features: Features, path: Path, name: str, context: QgsProcessingContext) -> QgsVectorFileWriter:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = _driver(path)
    options.layerName = name
    options.fileEncoding = "UTF-8"
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(
        str(path), features.fields, features.wkb_type, features.crs, context.transformContext(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        reason = writer.errorMessage()
        _close(writer)
        raise ViarioError(f"{path.name} could not be created: {reason}. Try a GeoPackage.")
    return writer


@on_qgis_thread
def _close(sink: QgsFeatureSink) -> None:
    """A sink closes when it is deleted. This does so at once, even if a traceback still holds it."""
    sip.delete(sink)


def _move_into_place(draft: Path, path: Path) -> Path:
    """Returns the file to open: a Shapefile without geometry is only its .dbf."""
    for suffix in _LEFTOVERS.get(path.suffix.lower(), ()):
        path.with_suffix(suffix).unlink(missing_ok=True)
    for part in draft.parent.iterdir():
        part.replace(path.with_name(part.name))
    return path.with_suffix(".dbf") if path.suffix.lower() == ".shp" and not path.exists() else path
