"""Sharing the districts out over the separate parts, and refusing numbers that cannot work."""

from __future__ import annotations

import heapq

import numpy as np

from ...common.arrays import BoolArray, IntArray
from ...common.errors import InputError
from ...common.wording import amount, count
from .study import NO_DISTRICT, Study


def quotas(study: Study, given: IntArray, wanted: int, surrounds: BoolArray) -> IntArray:
    """By part, its number of districts: shared out by population, by Sainte-Laguë's highest averages.

    A part that ``surrounds`` another needs two districts, or one would enclose it.
    """
    table, (least, most) = study.table, study.bounds
    size, people = np.bincount(study.part), np.bincount(study.part, study.people)
    if wanted > size.sum():
        table.fail(f"{wanted:,} districts cannot be made of {count(int(size.sum()), 'zone')}. Ask for fewer.")
    if wanted < len(size):
        smaller = table.describe_rows(study.part != size.argmax(), "no link to the largest part")
        raise InputError(
            f"{smaller} Barriers, groups or islands leave {len(size):,} separate parts, which need more than "
            f"{count(wanted, 'district')}. Ask for at least {len(size):,}, or join the parts."
        )
    table.reject(study.people > most, f"more people than the greatest population, {amount(most)}", "Raise that.")
    table.reject(
        (people < least)[study.part],
        f"fewer people in their whole separate part than the least population, {amount(least)}",
        "Lower that, or join the parts.",
    )
    low = np.maximum(np.ceil(people / most - 1e-12), 1).astype(np.int64)
    high = np.minimum(np.floor(people / least + 1e-12), size).astype(np.int64) if least else size
    if not low.sum() <= wanted <= high.sum() or (low > high).any():
        fits = f"{low.sum():,} to {high.sum():,} districts" if (low <= high).all() else "no number of districts"
        table.fail(
            f"{amount(people.sum())} people in {count(wanted, 'district')} average {amount(people.sum() / wanted)}. "
            f"The least and greatest population allow {fits}. Widen them, or change the number."
        )
    firsts = np.unique(given, return_index=True)[1]
    low = np.maximum(low, np.bincount(study.part[firsts[given[firsts] != NO_DISTRICT]], minlength=len(size)))
    spare = np.bincount(study.part[~study.locked], minlength=len(size)) + np.bincount(
        study.part[_first_locks(study)], minlength=len(size)
    )
    high = np.minimum(high, spare)
    if not low.sum() <= wanted <= high.sum():
        table.fail(f"the starting plan and its locks allow {low.sum():,} to {high.sum():,} districts, not {wanted:,}.")
    too_large_to_pair = np.bincount(study.part[study.people > most / 2], minlength=len(size))
    for needed in (too_large_to_pair, 2 * surrounds):
        if (raised := np.minimum(np.maximum(low, needed), high)).sum() <= wanted:
            low = raised
    claims = [(-people[part] / (low[part] + 0.5), part) for part in np.flatnonzero(low < high)]
    heapq.heapify(claims)
    for _ in range(wanted - low.sum()):
        _, part = heapq.heappop(claims)
        low[part] += 1
        if low[part] < high[part]:
            heapq.heappush(claims, (-people[part] / (low[part] + 0.5), part))
    return low


def _first_locks(study: Study) -> IntArray:
    locked = np.flatnonzero(study.locked)
    return locked[np.unique(study.start[locked], return_index=True)[1]]
