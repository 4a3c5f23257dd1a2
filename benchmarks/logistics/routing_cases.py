"""The routing instances with their best known values, and the checker that checks every solver's plans."""

from __future__ import annotations

import sys
from functools import cache
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent

from ..common import DATA, ROOT

sys.path.append(str(ROOT / "tests"))
checker = import_module("support.routing")

# By the start of a folder's name.
FAMILIES = {"capacity": "cvrp", "windows": "vrptw", "backhauls": "vrpb", "fleet": "hfvrp", "depots": "mdvrp"}


@cache
def catalogue() -> pd.DataFrame:
    """By name, which is the file's without its ending; from the smallest to the largest."""
    table = pd.read_csv(DATA / "vrp" / "BKS.csv").sort_values(["customers", "file"])
    families = {start: family for family, start in FAMILIES.items()}
    table["family"] = [families[file.split("_")[0]] for file in table["file"]]
    return table.set_axis([PurePosixPath(file).stem for file in table["file"]])


def load(name: str) -> tuple[Any, float]:
    """The instance and its best known value, for a name such as X-n101-k25, R101, A1, eil22.50, vfmpf13 or p01."""
    row = catalogue().loc[name]
    return core.read_vrp(DATA / "vrp" / row["file"], monitor=Silent()), float(row["best_known"])


def in_files(start: str) -> list[str]:
    return catalogue().index[catalogue()["file"].str.match(start)].tolist()


def spread(family: str, number: int | None) -> list[str]:
    """The middle instance of each of ``number`` equal groups by size, or all of them."""
    names = in_files(FAMILIES[family])
    if number is None or number >= len(names):
        return names
    return [names[int(position)] for position in (np.arange(number) + 0.5) * len(names) / number]


def checked_cost(routes: list[tuple[Any, Any, list[Any]]], instance: Any) -> float:
    """The cost of bare routes, or infinity if they break a rule or leave a stop out."""
    tables = instance.stops, instance.depots, instance.fleet, instance.costs
    try:
        return checker.check_routes(routes, *tables, **instance.options)
    except AssertionError as fault:
        print(f"    infeasible: {str(fault)[-120:]}", flush=True)
        return np.inf
