"""``rank_alternatives``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common import roles
from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.geometry.shapes import geometry_of
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice
from ...common.tables.ids import id_key
from ...common.tables.table import Table, with_attributes
from ...common.wording import listed, shown
from .criteria import Criteria, equal_criteria, read_criteria
from .options import MOST_VALUES, SCALINGS
from .result import Ranking

_DIGITS = 12  # scores that agree so far are a tie, whatever the order of the sum


def rank_alternatives(
    alternatives: pd.DataFrame,
    criteria: pd.DataFrame | None = None,
    *,
    maximize: Sequence[str] | None = None,
    minimize: Sequence[str] | None = None,
    scaling: str = "ratio",
    name: str | None = None,
    monitor: Monitor | None = None,
) -> Ranking:
    """Rank the rows of a table by the weighted mean of their utilities (Bielli, Gastaldi and Carotenuto, 1994).

    ``criteria`` has the columns ``criterion``, ``weight`` and ``best`` (high or low). In its place, ``maximize`` and
    ``minimize`` list fields that count the same. ``name`` is the field that names the alternatives. For example::

        town = sample_town()
        print(rank_alternatives(town.alternatives, town.criteria).winner)
    """
    log = recording_monitor(monitor)
    check_choice("scaling", scaling, SCALINGS)
    table = Table(alternatives, "Alternatives", "alternative", {"alternative": name or ""}, log)
    if len(table) < 2:
        table.fail("there is only one. Give a row for each, and check the layer's filter and selection.")
    if criteria is not None and (maximize or minimize):
        raise InputError("There is a table of criteria, and fields to maximise or minimise. Give only one of the two.")
    lists = ([fields] if isinstance(fields, str) else fields or () for fields in (maximize, minimize))
    chosen = equal_criteria(table, *lists) if criteria is None else read_criteria(table, criteria)
    if len(table) * len(chosen.column) > MOST_VALUES:
        table.fail(f"with the criteria they make more than {MOST_VALUES:,} values. Use fewer of either.")
    names = _names(table, chosen)
    values = np.column_stack([table.numbers(column, negative=True) for column in chosen.column])
    utility = np.column_stack(
        [_utilities(table, *one, scaling) for one in zip(chosen.column, values.T, chosen.is_benefit)]
    )
    if same := [shown(column) for column, own in zip(chosen.column, values.T) if (own == own[0]).all()]:
        log.info(f"All alternatives are alike in {listed(same)}, and get a utility of 1 there.")
    table.log_columns()
    log.progress(0.5)

    share = chosen.weight / chosen.weight.sum()
    score = (utility * share).sum(axis=1).round(_DIGITS)
    order = np.argsort(-score, kind="stable")
    names, values, utility, score = names[order], values[order], utility[order], score[order]
    rank = np.searchsorted(-score, -score) + 1
    if rank[1] == 1:
        log.warn(f"There is a tie between {listed(map(shown, names[rank == 1]))}. The first is named as the winner.")
    log.info(f"{shown(id_key(names[0]))} ranks first, with a score of {score[0]:.3f}.")
    ranked = with_attributes(pd.DataFrame({"rank": rank, "alternative": names, "score": score}), table, order)
    if (shapes := geometry_of(alternatives)) is not None:
        ranked = gpd.GeoDataFrame(ranked, geometry=shapes.values[order])
    contributions = {
        "alternative": np.repeat(names, len(share)),
        "criterion": np.tile(np.array(chosen.column, object), len(names)),
        "value": values.ravel(),
        "utility": utility.ravel(),
        "contribution": (utility * share).ravel(),
    }
    return Ranking(
        alternatives=ranked,
        contributions=pd.DataFrame(contributions),
        sensitivity=_sensitivity(chosen, utility, score, names),
        winner=id_key(names[0]),
        score=float(score[0]),
        margin=float(score[0] - score[1]),
        notes=tuple(log.notes),
    )


def _names(table: Table, criteria: Criteria) -> NDArray[Any]:
    """From the field chosen or a well-known one, else the first text that tells the rows apart, else row numbers."""
    column = table.find(roles.ALTERNATIVE)
    for other in table.columns if column is None else ():
        values = table.frame[other]
        is_text = all(isinstance(value, str) and value.strip() for value in values)
        if other not in criteria.column and is_text and values.is_unique:
            column = table.use(other, "alternative")
            break
    if column is None:
        table.monitor.info("Alternatives: no field names them, so they go by their row numbers.")
        return np.arange(1, len(table) + 1)
    return table.unique_ids(column).values()


def _utilities(table: Table, column: str, values: FloatArray, is_benefit: bool, scaling: str) -> FloatArray:
    """By alternative; the best has 1."""
    table.reject(np.isnan(values), f'no value in the field "{column}"', "Fill it, or leave the criterion out.")
    low, high = values.min(), values.max()
    if low == high:
        return np.ones(len(values))
    if scaling == "range":
        return (values - low if is_benefit else high - values) / (high - low)
    problem = f'a value in the field "{column}" that is {"negative" if is_benefit else "zero or negative"}'
    remedy = 'Ratios to the best make no sense then: choose the scaling "range".'
    table.reject(values < 0 if is_benefit else values <= 0, problem, remedy, column)
    return values / high if is_benefit else low / values


def _sensitivity(criteria: Criteria, utility: FloatArray, score: FloatArray, names: NDArray[Any]) -> pd.DataFrame:
    """One weight moves and the others stay. The winner, in the first row, leads a rival by a straight line in it."""
    weight, total = criteria.weight, criteria.weight.sum()
    lead, slope = total * (score[0] - score)[:, None], (utility[0] - utility).round(_DIGITS)
    best = np.where(criteria.is_benefit, "high", "low").astype(object)
    result = pd.DataFrame({"criterion": criteria.column, "best": best, "weight": weight, "share": weight / total})
    for side, sign in (("low", 1), ("high", -1)):
        move = np.divide(lead, sign * slope, out=np.full(slope.shape, np.inf), where=sign * slope > 0)
        # Of the rivals that draw level at once, the one that gains fastest wins beyond.
        rival = np.lexsort((-sign * slope, (move / total).round(_DIGITS - 3)), axis=0)[0]
        limit = weight - sign * move.min(axis=0)
        is_reached = np.isfinite(limit) & ((limit > total * 10.0 ** (3 - _DIGITS)) | (side == "high"))
        result[f"{side}_limit"] = np.where(is_reached, limit, np.nan)
        result[f"{side}_winner"] = [id_key(names[at]) if reached else None for at, reached in zip(rival, is_reached)]
    return result
