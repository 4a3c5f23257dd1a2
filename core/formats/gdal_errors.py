"""One way for GDAL's bindings to report a failure, whatever QGIS or another plugin has chosen."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def without_gdal_exceptions() -> Iterator[None]:
    """On this thread, a failing call returns None. Unless a way is chosen, GDAL warns that its default will change.

    Before GDAL 3.7 there is one choice for the whole process. That is left alone, so a call may still raise.
    """
    from osgeo import gdal, ogr

    with ExitStack() as stack:
        for module in (gdal, ogr):
            if hasattr(module, "ExceptionMgr"):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        yield
