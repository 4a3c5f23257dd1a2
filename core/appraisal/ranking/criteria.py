"""Reading the criteria: which fields count, how much, and which way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray
from ...common.errors import InputError
from ...common.tables.table import Table, plain_name
from ...common.wording import listed, shown

_HIGH = ("high", "higher", "highest", "max", "maximum", "maximize", "maximise", "benefit", "more", "+", "1")
_LOW = ("low", "lower", "lowest", "min", "minimum", "minimize", "minimise", "cost", "less", "-", "-1")


class Criteria(NamedTuple):
    """By criterion."""

    column: list[str]  # of the alternatives
    weight: FloatArray
    is_benefit: BoolArray


def equal_criteria(alternatives: Table, maximize: Sequence[str], minimize: Sequence[str]) -> Criteria:
    columns = [alternatives.named(name) for name in (*maximize, *minimize)]
    if not columns:
        raise InputError("There are no criteria. Give a table of them, or choose fields to maximise or minimise.")
    if twice := [column for at, column in enumerate(columns) if column in columns[:at]]:
        alternatives.fail(f"the field {shown(twice[0])} is chosen twice. Choose it once, to maximise or to minimise.")
    return Criteria(columns, np.ones(len(columns)), np.arange(len(columns)) < len(maximize))


def read_criteria(alternatives: Table, frame: pd.DataFrame) -> Criteria:
    table = Table(frame, "Criteria", "row", {}, alternatives.monitor)
    name = table.require(roles.CRITERION)
    table.unique_ids(name)
    names = [str(value).strip() for value in frame[name]]
    columns = pd.Series([n if n in alternatives.columns else alternatives.peek(plain_name(n)) for n in names])
    remedy = f"The fields of the alternatives are: {listed(map(shown, alternatives.columns), limit=20)}."
    table.reject(columns.isna().to_numpy(), "a name that is no field of the alternatives", remedy)
    table.reject(columns.duplicated().to_numpy(), "the field of an earlier one", "Keep one row for each field.")
    weight = _weights(table)
    best = table.require(roles.CRITERION_GOAL)
    words = table.words(best)
    is_benefit, is_cost = words.isin(_HIGH).to_numpy(), words.isin(_LOW).to_numpy()
    is_known = is_benefit | is_cost
    table.reject(~is_known & (weight > 0), f'an unknown value in the field "{best}"', "Write high or low.", best)
    table.inform(~is_known, "neither a weight nor a direction", "They are left out.")
    table.log_columns()
    return Criteria(columns[is_known].tolist(), weight[is_known], is_benefit[is_known])


def _weights(table: Table) -> FloatArray:
    column = table.find(roles.CRITERION_WEIGHT)
    if column is None:
        table.monitor.warn('Criteria: no field is named "weight", so all count the same.')
        return np.ones(len(table))
    weight = table.numbers(column)
    table.reject(np.isnan(weight), f'no value in the field "{column}"', "Give a weight; 0 leaves a criterion out.")
    if not weight.any():
        table.fail("all weights are 0. Give at least one criterion a weight.")
    return weight
