"""The bus passengers of the morning peak."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common.clock import format_minutes

_GROUP_COUNT = 500
_READY_MIN = (405, 465, 540)  # since midnight: the earliest, the commonest and the latest
_SHIFT_STARTS_MIN = (450, 480, 510, 540)
_SHIFT_SHARES = (0.15, 0.45, 0.25, 0.15)


def commuters(riders: pd.DataFrame) -> pd.DataFrame:
    """Groups between stops. Half must be at work by a round time, and the others leave when they are ready."""
    rng = np.random.RandomState(0)
    pair_shares = riders["trips"] / riders["trips"].sum()
    pairs = riders.iloc[rng.choice(len(riders), _GROUP_COUNT, p=pair_shares)]
    has_shift = rng.rand(_GROUP_COUNT) < 0.5
    ready_min = rng.triangular(*_READY_MIN, _GROUP_COUNT)
    shift_start_min = rng.choice(_SHIFT_STARTS_MIN, _GROUP_COUNT, p=_SHIFT_SHARES)
    return pd.DataFrame(
        {
            "group_id": np.arange(1, _GROUP_COUNT + 1),
            "origin": pairs["origin"].to_numpy(),
            "destination": pairs["destination"].to_numpy(),
            "trips": rng.randint(1, 8, _GROUP_COUNT).astype(np.int64),
            "depart_after": np.where(has_shift, np.array(None), format_minutes(ready_min)),
            "arrive_by": np.where(has_shift, format_minutes(shift_start_min), np.array(None)),
        }
    )
