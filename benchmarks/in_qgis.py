"""Whole algorithms inside QGIS: the time around the solver, and cost matrices beside QGIS's own shortest paths."""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject

import viario

from .common import DATA, print_table, print_versions, tntp_file

PLACES = 200


def run(algorithm: str, **parameters: Any) -> tuple[float, dict[str, Any]]:
    """The seconds that an algorithm takes, and its results."""
    values = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    started = time.perf_counter()
    context.setProject(QgsProject.instance())
    results, ok = QgsApplication.processingRegistry().createAlgorithmById(algorithm).run(values, context, feedback)
    if not ok:
        raise SystemExit(feedback.textLog())
    return time.perf_counter() - started, results


def time_overhead(folder: Path) -> None:
    """The time of an assignment outside its solver: reading, building the graph, and writing."""
    layers = {name: folder / f"{name}.gpkg" for name in ("ROADS", "ZONES", "DEMAND")}
    files = {
        "NETWORK": tntp_file("Chicago-Sketch", "net"),
        "TRIPS": tntp_file("Chicago-Sketch", "trips"),
        "NODES": tntp_file("Chicago-Sketch", "node"),
    }
    imported = {f"OUTPUT_{name}": path for name, path in layers.items()}
    run("viario:importtntp", **files, CRS="EPSG:26771", **imported)
    rows = []
    for engine in ("stock", "compiled"):
        outputs = {"OUTPUT": folder / "flows.gpkg", "REPORT": folder / "report.html"}
        runs = [run("viario:assign", **layers, **outputs, ENGINE=engine) for _ in range(5)]
        overhead = statistics.median(seconds - results["SOLVE_SECONDS"] for seconds, results in runs)
        rows.append(["Chicago-Sketch", engine, f"{overhead:.2f}"])
    print_table(["Network", "Engine", "All but the solver (s)"], rows)


def time_cost_matrices(folder: Path, native_origins: int) -> None:
    """QGIS takes one origin at a time, so it is timed on a few of them and scaled up."""
    roads = folder / "roads.gpkg"
    points = folder / "points.gpkg"
    run("viario:importosm", FILE=DATA / "osm" / "porto_alegre" / "poa_osm.pbf", OUTPUT_ROADS=roads)
    places = gpd.read_file(roads).geometry.sample(PLACES, random_state=1).representative_point()
    gpd.GeoDataFrame({"id": np.arange(PLACES)}, geometry=places.values).to_file(points)
    viario_seconds = statistics.median(
        run("viario:costmatrix", ROADS=roads, ORIGINS=points, OUTPUT="memory:")[0] for _ in range(3)
    )
    native = {"INPUT": roads, "END_POINTS": points, "STRATEGY": 1, "SPEED_FIELD": "speed_kmh", "OUTPUT": "memory:"}
    native |= {"DIRECTION_FIELD": "direction", "VALUE_FORWARD": "forward", "VALUE_BACKWARD": "backward"}
    qgis_seconds = PLACES * statistics.mean(
        run("native:shortestpathpointtolayer", **native, START_POINT=f"{start.x},{start.y} [EPSG:4326]")[0]
        for start in places[:native_origins]
    )
    print_table(
        ["Network", "Pairs", "Viario (s)", f"QGIS (s), from {native_origins} origins", "Times faster"],
        [
            [
                "Porto Alegre",
                f"{PLACES**2:,}",
                f"{viario_seconds:.2f}",
                f"{qgis_seconds:,.0f}",
                f"{qgis_seconds / viario_seconds:,.0f}",
            ]
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loops", type=int, default=10, help="origins that QGIS is timed on, and scaled up from")
    options = parser.parse_args()
    application = QgsApplication([], False)
    plugin = viario.classFactory(None)
    application.initQgis()
    application.processingRegistry().addProvider(QgsNativeAlgorithms(application))
    plugin.initProcessing()
    print_versions("numpy", "pandas", "shapely")
    with tempfile.TemporaryDirectory() as folder:
        time_overhead(Path(folder))
        time_cost_matrices(Path(folder), options.loops)


if __name__ == "__main__":
    main()
