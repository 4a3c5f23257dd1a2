"""Finding a matrix's zones in a zone layer."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import IntArray
from ...common.tables.ids import Ids
from ...common.tables.table import Table, plain_name
from ...common.wording import listed, shown
from .matrix import Matrix


def match_zones(zones: Table, matrix: Matrix) -> tuple[Ids, IntArray]:
    """The zones' ids, and by zone of the matrix its row among them, which is negative if it has none."""
    wanted = pd.Series(matrix.ids)
    column = zones.find(roles.ZONE_ID, "stop_id")
    if column is None or not (zones.fields.get("zone_id") or _matches(zones.frame[column], wanted)):
        column = _best_column(zones, wanted)
    ids = zones.unique_ids(column)
    zones.log_columns()
    rows = ids.find(wanted)
    if (rows < 0).all():
        zones.fail(
            f'the field "{column}" has none of the matrix\'s ids ({listed(map(shown, matrix.ids.tolist()))}). '
            "Choose the id field that the matrix uses."
        )
    return ids, rows


def _matches(column: pd.Series, wanted: pd.Series) -> int:
    return int(np.count_nonzero(Ids(column).find(wanted) >= 0))


def _best_column(zones: Table, wanted: pd.Series) -> str:
    """The one with most of the matrix's ids. Row numbers match by chance, so they lose a tie."""
    scores = {}
    for column in zones.columns:
        zones.monitor.check()
        if zones.frame[column].astype(str).is_unique and (found := _matches(zones.frame[column], wanted)):
            scores[column] = found, plain_name(column) not in roles.FEATURE_NUMBER.names
    if not scores:
        zones.fail(
            f"no field names each zone once with the matrix's ids ({listed(map(shown, wanted.tolist()))}). "
            f'Add a field "zone_id" that does. {zones.field_list()}'
        )
    best = max(scores, key=scores.__getitem__)
    zones.monitor.warn(
        f'{zones.name}: no field "zone_id" has the ids of the matrix, so "{best}" serves, '
        f"which has {scores[best][0]:,} of the {len(wanted):,}."
    )
    zones.used.clear()
    return zones.use(best, "zone_id")
