"""What benchmarks/desktop.py does inside QGIS Desktop. tests/support/desktop_user.py explains scenarios."""

from __future__ import annotations

import os
import random
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject, QgsVectorLayer
from qgis.utils import iface
from support.processes import child_processes, resident_megabytes

Scenario = Generator[None, None, dict[str, Any]]

RUNS = 200
_SAMPLE_EVERY = 20  # runs
_SEARCH = {"MAX_ITERATIONS": 50, "RESTARTS": 1, "ENGINE": "stock"}
# Menu entries, with what is changed in their dialogs. The last three fail, are cancelled, and start the worker.
_MIX: list[tuple[str, dict[str, Any]]] = [
    ("Traffic > Assign traffic", {"GAP": 1e-3}),
    ("Networks > Build network", {}),
    ("Networks > Cost matrix", {}),
    ("Demand > Draw desire lines", {}),
    ("Demand > Balance matrix", {}),
    ("Zoning > Merge zones into districts", _SEARCH),
    ("Logistics > Route vehicles", _SEARCH),
    ("Public transport > Plan vehicle blocks", {}),
    ("Import and export > Import GTFS feed", {}),
    ("Ready-made models > Effect of a road closure", {"GAP": 1e-2}),
    ("Traffic > Assign traffic", {"CLOSED": "false"}),
    ("Logistics > Route vehicles", {"TIME_LIMIT": 3600, "ENGINE": "compiled"}),
    ("Traffic > Assign traffic", {"GAP": 1e-3, "ENGINE": "compiled"}),
]


def porto_alegre(user: Any) -> Scenario:
    """From the OpenStreetMap extract and the grid of population and jobs to a flow map, with the model's defaults."""
    folder = Path(os.environ["VIARIO_DATA"], "osm", "porto_alegre")
    grid = f"{(folder / 'poa_hexgrid.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    zones = QgsProject.instance().addMapLayer(QgsVectorLayer(grid, "grid", "delimitedtext"))
    dialog = yield from user.choose("Viario > Ready-made models > Traffic from OpenStreetMap and land use")
    dialog.setParameters({"FILE": str(folder / "poa_osm.pbf"), "ZONES": zones.id()})
    started = time.perf_counter()
    log = yield from user.run(dialog)
    seconds = time.perf_counter() - started
    (user.folder / "log.txt").write_text(log, encoding="utf-8")
    if "Execution completed" not in log:
        raise RuntimeError(log)
    yield from user.close(dialog)
    user.node("grid").setItemVisibilityChecked(False)
    iface.setActiveLayer(user.node("Flows").layer())
    iface.zoomToActiveLayer()
    yield from user.photograph("flows")
    return {
        "QGIS": Qgis.version(),
        "seconds from Run to the layers": round(seconds),
        "links": user.node("Flows").layer().featureCount(),
        "solver": next(line for line in log.splitlines() if "relative gap" in line),
    }


def long_session(user: Any) -> Scenario:
    """Mixed runs from the menu on the sample town, all on one pool thread. The results are removed after each."""
    user.use_one_pool_thread()
    dialog = yield from user.choose("Viario > Open sample project")
    yield from user.close(dialog)
    project = QgsProject.instance()
    inputs = set(project.mapLayers())
    generator = random.Random(1)  # noqa: S311
    order = [job for _ in range(RUNS // len(_MIX) + 1) for job in generator.sample(_MIX, len(_MIX))]
    megabytes = []
    for number, (path, values) in enumerate(order[:RUNS], 1):
        yield from _run(user, path, values)
        project.removeMapLayers(list(set(project.mapLayers()) - inputs))
        if child_processes():
            raise RuntimeError(f"{path} left a process.")
        if number % _SAMPLE_EVERY == 0:
            megabytes.append(round(resident_megabytes()))
    return {"QGIS": Qgis.version(), f"resident MB after every {_SAMPLE_EVERY} runs": megabytes}


def _run(user: Any, path: str, values: dict[str, Any]) -> Generator[None, None, None]:
    dialog = yield from user.choose(f"Viario > {path}")
    dialog.setParameters(values)
    if "TIME_LIMIT" in values:
        user.press(dialog, "Run")
        yield from user.wait_until(child_processes)
        dialog.cancelButton().click()
        yield from user.wait_for_the_end(dialog)
        expected = "Cancelled."
    else:
        yield from user.run(dialog)
        expected = "true for no road" if "CLOSED" in values else "Execution completed"
    if expected not in user.log(dialog):
        raise RuntimeError(user.log(dialog))
    yield from user.close(dialog)
