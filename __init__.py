"""Viario: transport planning for QGIS. The Python API is ``viario.core``."""


def classFactory(iface: object) -> object:
    """QGIS's entry point. ``iface`` is None under ``qgis_process``."""
    from .plugin.lifecycle import ViarioPlugin

    return ViarioPlugin(iface)
