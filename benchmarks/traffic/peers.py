"""Running other people's assignment solvers on a TNTP network."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common import tntp_file


class Run(NamedTuple):
    """By iteration, and the objective at the end."""

    gaps: list[float]
    seconds: list[float]
    objective: float
    flow: Any = None  # by link, in car equivalents

    def seconds_to(self, gap: float) -> float | None:
        return next((seconds for reached, seconds in zip(self.gaps, self.seconds) if reached <= gap), None)


class Share(NamedTuple):
    """A class of vehicles."""

    trips: float = 1.0  # of the model's
    pce: float = 1.0
    toll_weight: float = 0.0


def tap_b(executable: Path, network: str, gap: float, threads: int) -> Run:
    """Timed by its own clock, which leaves out reading, its first trees, and measuring the gap."""
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("net", "trips"):
            Path(folder, kind).write_bytes(tntp_file(network, kind).read_bytes())
        settings = {
            "NETWORK FILE": "net",
            "TRIPS FILE": "trips",
            "FILE PATH": "./",
            "DATA PATH": "./",
            "CONVERGENCE GAP": gap,
            "MAX RUN TIME": 1800,
            "NUMBER OF THREADS": threads,
        }
        Path(folder, "settings").write_text("".join(f"<{name}> {value}\n" for name, value in settings.items()))
        log = subprocess.run([executable.resolve(), "settings"], cwd=folder, capture_output=True, text=True, check=True)
    gaps, objectives, seconds = np.array(re.findall(r"gap (\S+), obj (\S+), time (\S+),", log.stdout), float).T
    return Run(gaps.tolist(), seconds.tolist(), objectives[-1])


def aequilibrae(model: Any, gap: float, threads: int, cap: float, classes: Sequence[Share] = (Share(),)) -> Run:
    """Its biconjugate Frank-Wolfe, stopped after ``cap`` seconds. Building its graph is not timed."""
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    roads = model.roads
    zones = model.zones["node_id"].to_numpy()
    links = pd.DataFrame(
        {
            "link_id": roads["link_id"],
            "a_node": roads["from_node"],
            "b_node": roads["to_node"],
            "direction": 1,
            "time": roads["time_min"].clip(lower=1e-9),  # it refuses zero times, and powers under 1
            "capacity": roads["capacity"],
            "toll": roads["toll"],
            "alpha": roads["alpha"],
            "beta": roads["beta"].clip(lower=1),
        }
    )
    origin, destination = (np.searchsorted(zones, model.demand[end]) for end in ("origin", "destination"))

    def traffic(name: str, share: Share) -> Any:
        graph = Graph()
        graph.network = links.copy()
        graph.prepare_graph(zones)
        graph.set_graph("time")
        graph.set_blocked_centroid_flows(not model.zones["through"].all())
        matrix = AequilibraeMatrix()
        matrix.create_empty(zones=len(zones), matrix_names=[name], memory_only=True)
        matrix.index[:] = zones
        matrix.matrices[:] = 0
        trips = share.trips * model.demand["trips"]
        matrix.matrices[origin, destination, 0] = np.where(origin == destination, 0, trips)
        matrix.computational_view([name])
        vehicles = TrafficClass(name, graph, matrix)
        vehicles.set_pce(share.pce)
        if share.toll_weight:
            vehicles.set_fixed_cost("toll", share.toll_weight)
        return vehicles

    solver = TrafficAssignment()
    solver.set_classes([traffic(f"class{at}", share) for at, share in enumerate(classes)])
    solver.set_vdf("BPR")
    solver.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    solver.set_capacity_field("capacity")
    solver.set_time_field("time")
    solver.set_algorithm("bfw")
    solver.set_cores(threads)
    solver.max_iter = 1_000_000
    solver.rgap_target = gap
    stopper = threading.Timer(cap, setattr, (solver.assignment, "rgap_target", np.inf))  # it has no time limit
    stopper.start()
    started = time.perf_counter()
    solver.execute()
    elapsed = time.perf_counter() - started
    stopper.cancel()

    history = solver.report()
    flow = solver.results()["PCE_tot"].reindex(links["link_id"]).fillna(0).to_numpy()
    delay = links["alpha"] * (flow / links["capacity"]) ** links["beta"] / (links["beta"] + 1)
    seconds = history["time"] - history["time"].iloc[-1] + elapsed
    return Run(history["rgap"].tolist(), seconds.tolist(), float((links["time"] * flow * (1 + delay)).sum()), flow)
