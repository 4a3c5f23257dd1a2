"""Trip-length distributions, and how well a model's agrees with an observed one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.reports.charts import Axis
from .inputs import ObservedTrips
from .model import sum_to_districts

_COVERED_SHARE = 0.99  # of the trips, by bands of equal width; the rest join the last band
_QUANTILE_BINS = 10_000


class TripLengths(NamedTuple):
    """``Gravity`` describes each field. The figures are NaN without observed trips."""

    lengths: pd.DataFrame
    observed_mean_cost: float = np.nan
    coincidence: float = np.nan
    common_part: float = np.nan


def compare_trip_lengths(trips: FloatArray, costs: FloatArray, observed: ObservedTrips | None) -> TripLengths:
    """Trips observed between two districts are taken to spread over their zones as the modelled ones do."""
    has_cost = ~np.isnan(costs)
    modelled = trips / trips.sum()
    shares = {"modelled": modelled[has_cost]}  # by pair with a cost
    common_part = np.nan
    if observed is not None:
        district = observed.district
        modelled_sums = sum_to_districts(modelled, district)
        common_part = float(np.minimum(modelled_sums, observed.trips / observed.trips.sum()).sum())
        if district is None:
            zone_trips = observed.trips * has_cost
        else:
            zone_trips = modelled * ratio_or_zero(observed.trips, modelled_sums)[np.ix_(district, district)]
        if zone_trips.any():
            shares["observed"] = zone_trips[has_cost] / zone_trips.sum()
    pair_costs = costs[has_cost]
    lengths = _distributions(pair_costs, shares)
    if "observed" not in shares:
        return TripLengths(lengths=lengths.assign(observed=np.nan), common_part=common_part)
    both = lengths[["modelled", "observed"]]
    return TripLengths(
        lengths=lengths,
        observed_mean_cost=float(pair_costs @ shares["observed"]),
        coincidence=float(both.min(axis=1).sum() / both.max(axis=1).sum()),
        common_part=common_part,
    )


def _distributions(costs: FloatArray, shares: dict[str, FloatArray]) -> pd.DataFrame:
    """A row for each band of cost, with its sum of each of the shares. The bands have a round width."""
    # A fine histogram gives the quantile without sorting all pairs.
    histogram, edges = np.histogram(costs, _QUANTILE_BINS, (0, costs.max() or 1), weights=sum(shares.values()))
    quantile = edges[1 + np.searchsorted(np.cumsum(histogram), _COVERED_SHARE * histogram.sum())]
    width = Axis.over([0, quantile], 0, 1).ticks[1] / 2
    band_count = int(np.ceil(quantile / width))
    band = np.minimum(costs / width, band_count - 1).astype(np.int64)
    columns = {
        "low": width * np.arange(band_count),
        "high": np.append(width * np.arange(1, band_count), max(width * band_count, costs.max())),
    }
    for name, values in shares.items():
        columns[name] = np.bincount(band, values, band_count)
    return pd.DataFrame(columns)
