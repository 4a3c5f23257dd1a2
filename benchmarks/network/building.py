"""How graph building grows with the network, on synthetic grids. Prints a Markdown table. Needs Linux."""

from __future__ import annotations

import subprocess
import sys
import time

import geopandas as gpd
import numpy as np

from viario import core
from viario.core.common.geometry.shapes import Lines, line_shapes
from viario.core.network.graph import routing_graph
from viario.core.network.roads import read_network

from ..common import peak_gigabytes, print_table, print_versions

ROADS = (5_000, 50_000, 500_000)


def grid(roads: int) -> gpd.GeoDataFrame:
    """Two-way streets of four vertices with no node ids, in degrees; one end in ten misses its junction by 30 cm."""
    rng, side = np.random.default_rng(0), round((roads / 2) ** 0.5) + 1
    node = np.arange(side**2).reshape(side, side)
    xy = np.column_stack(np.divmod(node.ravel(), side)) * 1e-3 + rng.normal((10, 45), 1e-4, (side**2, 2))
    start, end = xy[np.append(node[:-1], node[:, :-1])][:roads], xy[np.append(node[1:], node[:, 1:])][:roads]
    end[::10, 1] += 2.7e-6
    vertices = start[:, None] + np.linspace(0, 1, 4)[:, None] * (end - start)[:, None]
    shapes = line_shapes(Lines(vertices.reshape(-1, 2), 4 * np.arange(len(start) + 1)), 4326, core.Monitor())
    return gpd.GeoDataFrame({"speed_kmh": 50.0, "capacity": 900.0}, geometry=shapes, index=range(len(start)))


def measure(size: str) -> None:
    roads, none = grid(int(size)), np.zeros(0, int)
    started = time.perf_counter()
    graph = routing_graph(read_network(roads, None, core.NetworkSettings(), {}, core.Monitor()), none, none)
    seconds = time.perf_counter() - started
    peak = peak_gigabytes()
    print(f"{len(roads):,} {len(graph.tail):,} {seconds:.2f} {1e6 * seconds / len(roads):.0f} {peak:.2f}")


def main() -> None:
    print_versions("numpy", "pandas", "shapely")
    runs = ([sys.executable, "-m", __spec__.name, str(size)] for size in ROADS)
    print_table(
        ["Roads", "Directed links", "Time (s)", "Microseconds a road", "Peak memory (GB)"],
        (subprocess.run(run, stdout=subprocess.PIPE, text=True, check=True).stdout.split() for run in runs),
    )


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
