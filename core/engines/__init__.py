"""The stock and compiled engines, and the worker process that keeps numba out of QGIS."""
