"""Trip-length distributions, and how well a model's agrees with an observed one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.reports.charts import Axis
from .distribution import summed
from .study import Observed

_BULK = 0.99  # of the trips; the rest share the last band


class Comparison(NamedTuple):
    lengths: pd.DataFrame
    observed_mean_cost: float = np.nan
    coincidence: float = np.nan
    common_part: float = np.nan


def compare(trips: FloatArray, costs: FloatArray, observed: Observed | None) -> Comparison:
    """Trips observed between two districts are taken to spread over their zones as the modelled ones do."""
    shares, is_open = {"modelled": trips / trips.sum()}, ~np.isnan(costs)
    common = np.nan
    if observed is not None:
        seen, group = observed
        sums = summed(shares["modelled"], group)
        common = float(np.minimum(sums, seen / seen.sum()).sum())
        seen = seen * is_open if group is None else shares["modelled"] * ratio_or_zero(seen, sums)[np.ix_(group, group)]
        if seen.any():
            shares["observed"] = seen / seen.sum()
    cost, weights = costs[is_open], {name: values[is_open] for name, values in shares.items()}
    fine, edges = np.histogram(cost, 10_000, (0, cost.max() or 1), weights=sum(weights.values()))
    top = edges[1 + np.searchsorted(np.cumsum(fine), _BULK * fine.sum())]
    ticks = Axis.over([0, top], 0, 1).ticks
    width = ticks[1] / 2
    bands = int(np.ceil(top / width))
    band = np.minimum(cost / width, bands - 1).astype(np.int64)
    lengths = pd.DataFrame(
        {
            "low": width * np.arange(bands),
            "high": np.append(width * np.arange(1, bands), max(width * bands, cost.max())),
            **{name: np.bincount(band, values, bands) for name, values in weights.items()},
        }
    )
    if "observed" not in weights:
        return Comparison(lengths.assign(observed=np.nan), common_part=common)
    both = lengths[["modelled", "observed"]]
    coincidence = float(both.min(axis=1).sum() / both.max(axis=1).sum())
    return Comparison(lengths, float(cost @ weights["observed"]), coincidence, common)
