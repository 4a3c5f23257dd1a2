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

# The words for a criterion in which more is better, and for one in which less is.
_BENEFIT = ("high", "higher", "highest", "max", "maximum", "maximize", "maximise", "benefit", "more", "+", "1")
_COST = ("low", "lower", "lowest", "min", "minimum", "minimize", "minimise", "cost", "less", "-", "-1")


class Criteria(NamedTuple):
    """By criterion."""

    column: list[str]  # of the alternatives
    weight: FloatArray
    is_benefit: BoolArray  # whether more is better


def equal_criteria(alternatives: Table, *, maximize: Sequence[str] | None, minimize: Sequence[str] | None) -> Criteria:
    """These fields, with a weight of 1 each."""
    benefits = _field_names(maximize)
    columns = [alternatives.named(name) for name in (*benefits, *_field_names(minimize))]
    if not columns:
        raise InputError("There are no criteria. Give a table of them, or choose fields to maximise or minimise.")
    for at, column in enumerate(columns):
        if column in columns[:at]:
            alternatives.fail(f"the field {shown(column)} is chosen twice. Choose it once, to maximise or to minimise.")
    return Criteria(column=columns, weight=np.ones(len(columns)), is_benefit=np.arange(len(columns)) < len(benefits))


def _field_names(names: Sequence[str] | None) -> Sequence[str]:
    """One name may stand in place of a list."""
    if isinstance(names, str):
        return [names]
    return names or ()


def read_criteria(alternatives: Table, frame: pd.DataFrame) -> Criteria:
    table = Table(frame, "Criteria", "row", {}, alternatives.monitor)
    columns = _read_columns(table, alternatives)
    weight = _read_weights(table)
    goal_column = table.require(roles.CRITERION_GOAL)
    goals = table.words(goal_column)
    is_benefit = goals.isin(_BENEFIT).to_numpy()
    has_goal = is_benefit | goals.isin(_COST).to_numpy()
    problem = f'an unknown value in the field "{goal_column}"'
    table.reject(~has_goal & (weight > 0), problem, "Write high or low.", goal_column)
    table.inform(~has_goal, "neither a weight nor a direction", "They are left out.")
    table.log_columns()
    return Criteria(column=columns[has_goal].tolist(), weight=weight[has_goal], is_benefit=is_benefit[has_goal])


def _read_columns(table: Table, alternatives: Table) -> pd.Series:
    """By criterion, the field of the alternatives that it names, exactly or else loosely."""
    name_column = table.require(roles.CRITERION)
    table.unique_ids(name_column)
    matches = []
    for value in table.frame[name_column]:
        name = str(value).strip()
        matches.append(name if name in alternatives.columns else alternatives.peek(plain_name(name)))
    columns = pd.Series(matches)
    remedy = f"The fields of the alternatives are: {listed(map(shown, alternatives.columns), limit=20)}."
    table.reject(columns.isna().to_numpy(), "a name that is no field of the alternatives", remedy)
    table.reject(columns.duplicated().to_numpy(), "the field of an earlier one", "Keep one row for each field.")
    return columns


def _read_weights(table: Table) -> FloatArray:
    column = table.find(roles.CRITERION_WEIGHT)
    if column is None:
        table.monitor.warn('Criteria: no field is named "weight", so all count the same.')
        return np.ones(len(table))
    weight = table.numbers(column)
    table.reject(np.isnan(weight), f'no value in the field "{column}"', "Give a weight; 0 leaves a criterion out.")
    if not weight.any():
        table.fail("all weights are 0. Give at least one criterion a weight.")
    return weight
