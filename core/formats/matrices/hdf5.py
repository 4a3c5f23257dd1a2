"""The little of HDF5 that OMX needs, through GDAL, which comes with QGIS, or else through h5py."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Union

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.files import FilePath
from ..gdal_errors import without_gdal_exceptions

SIGNATURE = b"\x89HDF"


class _GdalDataset:
    """An HDF5 array with its attributes. ``rows`` reads from a matrix, and ``to_list`` a whole lookup."""

    def __init__(self, array: Any, gdal: Any) -> None:
        self._array = array
        self._gdal = gdal
        self.shape = tuple(dimension.GetSize() for dimension in array.GetDimensions())
        self.is_numeric = array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC

    def attribute(self, name: str) -> Any:
        return next((item.Read() for item in self._array.GetAttributes() if item.GetName() == name), None)

    def rows(self, start: int, stop: int) -> FloatArray:
        size = [stop - start, self.shape[1]]
        return self._read("Float64", array_start_idx=[start, 0], count=size).reshape(size)

    def to_list(self) -> list[Any]:
        if not self.is_numeric:
            return list(self._array.Read() or ())
        stored_type = self._gdal.GetDataTypeName(self._array.GetDataType().GetNumericDataType())
        # A float cannot hold every 64-bit id.
        return self._read("Int64" if stored_type.endswith("Int64") else "Float64").tolist()

    def _read(self, type_name: str, **window: Any) -> Any:
        # Not ReadAsArray, which fails where GDAL was built against another NumPy.
        buffer_type = self._gdal.ExtendedDataType.Create(getattr(self._gdal, f"GDT_{type_name}"))
        data = self._array.Read(buffer_datatype=buffer_type, **window)
        if data is None:
            raise OSError(self._gdal.GetLastErrorMsg() or "its cells are damaged, or packed in an unknown way")
        return np.frombuffer(data, type_name.lower()).copy()


class _H5pyDataset:
    """The same through h5py."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = tuple(array.shape or ())
        self.is_numeric = array.dtype.kind in "biuf"

    def attribute(self, name: str) -> Any:
        return self._array.attrs.get(name)

    def rows(self, start: int, stop: int) -> FloatArray:
        return self._array[start:stop].astype(np.float64)

    def to_list(self) -> list[Any]:
        values = self._array[:].tolist()
        return [value.decode(errors="replace") if isinstance(value, bytes) else value for value in values]


Dataset = Union[_GdalDataset, _H5pyDataset]
Groups = dict[str, dict[str, Dataset]]  # by the group's name and the dataset's


@contextmanager
def open_groups(path: FilePath, *names: str) -> Iterator[Groups]:
    """The datasets in each of the named groups; a missing group has none."""
    try:
        open_file = _open_with_gdal if _gdal() else _open_with_h5py
        with open_file(Path(path), names) as groups:
            yield groups
    except (OSError, RuntimeError, KeyError) as error:
        raise InputError(f"{Path(path).name} cannot be read as OMX ({error}). Copy or export it again.") from None


def _gdal() -> Any:
    """The module, or None if it is missing or cannot read HDF5."""
    try:
        from osgeo import gdal
    except ImportError:
        return None
    return gdal if gdal.GetDriverByName("HDF5") else None


@contextmanager
def _open_with_gdal(path: Path, names: tuple[str, ...]) -> Iterator[Groups]:
    gdal = _gdal()
    groups: Groups = {name: {} for name in names}
    with without_gdal_exceptions():
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            file = gdal.OpenEx(str(path.resolve()), gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"])
            if file is None:
                raise OSError("it is damaged or cut short")
            root = file.GetRootGroup()
            for name in set(names) & set(root.GetGroupNames() or ()):
                group = root.OpenGroup(name)
                for member in group.GetMDArrayNames() or ():
                    array = group.OpenMDArray(member)
                    if array is None:
                        raise OSError(f"GDAL cannot open {member}")
                    groups[name][member] = _GdalDataset(array, gdal)
            yield groups
        finally:
            groups.clear()  # the file stays open while any of its arrays lives
            gdal.PopErrorHandler()


@contextmanager
def _open_with_h5py(path: Path, names: tuple[str, ...]) -> Iterator[Groups]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"Reading {path.name} needs GDAL with its HDF5 driver, which comes with QGIS, or the Python package h5py. "
            "Install one of them, or export the matrix as CSV."
        ) from None
    with h5py.File(path, "r") as file:
        groups: Groups = {name: {} for name in names}
        for name in names:
            group = file.get(name)
            if isinstance(group, h5py.Group):
                members = list(group.items())  # the iterator holds h5py's global lock, which an error would leave held
                groups[name] = {key: _H5pyDataset(item) for key, item in members if isinstance(item, h5py.Dataset)}
        yield groups
