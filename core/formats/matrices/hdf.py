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

SIGNATURE = b"\x89HDF"


class _GdalArray:
    def __init__(self, array: Any, gdal: Any) -> None:
        self._array, self._gdal = array, gdal
        self.shape = tuple(dimension.GetSize() for dimension in array.GetDimensions())
        self.is_numeric = array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC

    def attribute(self, name: str) -> Any:
        return next((item.Read() for item in self._array.GetAttributes() if item.GetName() == name), None)

    def rows(self, start: int, stop: int) -> FloatArray:
        size = [stop - start, self.shape[1]]
        return self._read("Float64", array_start_idx=[start, 0], count=size).reshape(size)

    def labels(self) -> list[Any]:
        if not self.is_numeric:
            return list(self._array.Read() or ())
        is_long = self._gdal.GetDataTypeName(self._array.GetDataType().GetNumericDataType()).endswith("Int64")
        return self._read("Int64" if is_long else "Float64").tolist()

    def _read(self, kind: str, **window: Any) -> Any:
        # Not ReadAsArray, which fails where GDAL was built against another NumPy.
        wanted = self._gdal.ExtendedDataType.Create(getattr(self._gdal, f"GDT_{kind}"))
        data = self._array.Read(buffer_datatype=wanted, **window)
        if data is None:
            raise OSError(self._gdal.GetLastErrorMsg() or "its cells are damaged, or packed in an unknown way")
        return np.frombuffer(data, kind.lower()).copy()


class _H5Array:
    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = tuple(array.shape or ())
        self.is_numeric = array.dtype.kind in "biuf"

    def attribute(self, name: str) -> Any:
        return self._array.attrs.get(name)

    def rows(self, start: int, stop: int) -> FloatArray:
        return self._array[start:stop].astype(np.float64)

    def labels(self) -> list[Any]:
        return [v.decode(errors="replace") if isinstance(v, bytes) else v for v in self._array[:].tolist()]


Array = Union[_GdalArray, _H5Array]
Groups = dict[str, dict[str, Array]]


@contextmanager
def open_groups(path: FilePath, *names: str) -> Iterator[Groups]:
    """The arrays in each of the named groups; a missing group has none."""
    try:
        with (_through_gdal if _gdal() else _through_h5py)(Path(path), names) as groups:
            yield groups
    except (OSError, RuntimeError, KeyError) as error:
        raise InputError(f"{Path(path).name} cannot be read as OMX ({error}). Copy or export it again.") from None


def _gdal() -> Any:
    try:
        from osgeo import gdal
    except ImportError:
        return None
    return gdal if gdal.GetDriverByName("HDF5") else None


@contextmanager
def _through_gdal(path: Path, names: tuple[str, ...]) -> Iterator[Groups]:
    gdal = _gdal()
    groups: Groups = {name: {} for name in names}
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        file = gdal.OpenEx(str(path.resolve()), gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"])
        if file is None:
            raise OSError("it is damaged or cut short")
        root = file.GetRootGroup()
        for name in set(names) & set(root.GetGroupNames() or ()):
            group = root.OpenGroup(name)
            for member in group.GetMDArrayNames() or ():
                if (array := group.OpenMDArray(member)) is None:
                    raise OSError(f"GDAL cannot open {member}")
                groups[name][member] = _GdalArray(array, gdal)
        yield groups
    finally:
        groups.clear()  # the file stays open while any of its arrays lives
        gdal.PopErrorHandler()


@contextmanager
def _through_h5py(path: Path, names: tuple[str, ...]) -> Iterator[Groups]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"Reading {path.name} needs GDAL with its HDF5 driver, which comes with QGIS, or the Python package h5py. "
            "Install one of them, or export the matrix as CSV."
        ) from None
    with h5py.File(path, "r") as file:
        members: dict[str, Any] = {name: file[name] if isinstance(file.get(name), h5py.Group) else {} for name in names}
        yield {
            name: {key: _H5Array(item) for key, item in group.items() if isinstance(item, h5py.Dataset)}
            for name, group in members.items()
        }
