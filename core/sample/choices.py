"""Invented tables to choose from: modes of travel, and plans for the buses with the criteria to rank them by."""

from __future__ import annotations

import pandas as pd


def modes() -> pd.DataFrame:
    rows = [
        ("car", None, 4, None, 0.2, None, None, 55),
        ("bus", 18, 10, 2, None, None, 0.05, 15),
        ("bicycle", 15, 1, None, None, None, None, 12),
        ("walk", 4.8, None, None, None, 4, None, 18),
    ]
    columns = ["mode", "speed_kmh", "extra_min", "fare", "cost_per_km", "max_km", "captive", "share"]
    return pd.DataFrame(rows, columns=columns)


def alternatives() -> pd.DataFrame:
    rows = [
        ("As today", 18_000, 7.5, 0.32, 78, 11_200),
        ("More frequent", 21_500, 5.0, 0.32, 78, 15_400),
        ("Two more routes", 20_400, 7.5, 0.24, 91, 14_800),
        ("Trunk and feeders", 19_300, 5.5, 0.47, 84, 12_100),
    ]
    return pd.DataFrame(rows, columns=["name", "riders", "wait_min", "transfers", "coverage", "daily_cost"])


def criteria() -> pd.DataFrame:
    rows = [
        ("riders", 25, "high"),
        ("wait_min", 20, "low"),
        ("transfers", 10, "low"),
        ("coverage", 15, "high"),
        ("daily_cost", 30, "low"),
    ]
    return pd.DataFrame(rows, columns=["criterion", "weight", "best"])
