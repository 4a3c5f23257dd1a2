"""How graph building grows with the network, on synthetic grids. Prints a Markdown table. Needs Linux."""

from __future__ import annotations

import subprocess
import sys
import time

import geopandas as gpd
import numpy as np

from viario import core
from viario.core.common.geometry.shapes import Lines, line_shapes
from viario.core.network.graph import through_graph
from viario.core.network.roads import read_network

from ..common import peak_gigabytes, print_table, print_versions

ROAD_COUNTS = (5_000, 50_000, 500_000)


def grid(roads: int) -> gpd.GeoDataFrame:
    """Two-way streets of four vertices with no node ids, in degrees; one end in ten misses its junction by 30 cm."""
    rng = np.random.default_rng(0)
    side = round((roads / 2) ** 0.5) + 1
    node = np.arange(side**2).reshape(side, side)
    xy = np.column_stack(np.divmod(node.ravel(), side)) * 1e-3 + rng.normal((10, 45), 1e-4, (side**2, 2))
    start = xy[np.append(node[:-1], node[:, :-1])][:roads]
    end = xy[np.append(node[1:], node[:, 1:])][:roads]
    end[::10, 1] += 2.7e-6
    vertices = start[:, None] + np.linspace(0, 1, 4)[:, None] * (end - start)[:, None]
    shapes = line_shapes(Lines(vertices.reshape(-1, 2), 4 * np.arange(len(start) + 1)), 4326, core.Monitor())
    return gpd.GeoDataFrame({"speed_kmh": 50.0, "capacity": 900.0}, geometry=shapes, index=range(len(start)))


def measure(size: str) -> None:
    """Print one row of the table. Each size runs in a new process, so that the peak memory is for that size."""
    roads = grid(int(size))
    started = time.perf_counter()
    network = read_network(roads, turns=None, settings=core.NetworkSettings(), fields={}, monitor=core.Monitor())
    graph = through_graph(network, barred=np.zeros(0, int))
    seconds = time.perf_counter() - started
    peak = peak_gigabytes()
    print(f"{len(roads):,} {len(graph.tail):,} {seconds:.2f} {1e6 * seconds / len(roads):.0f} {peak:.2f}")


def main() -> None:
    print_versions("numpy", "pandas", "shapely")
    commands = ([sys.executable, "-m", __spec__.name, str(size)] for size in ROAD_COUNTS)
    print_table(
        ["Roads", "Directed links", "Time (s)", "Microseconds a road", "Peak memory (GB)"],
        (subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split() for command in commands),
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        main()
