"""Which rows and columns ask for more than their cells can give."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.wording import amount, count, listed, shown
from .problem import NOISE, TOLERANCE

_NAMED = 10
_REMEDY = "Change the totals, give these zones more cells (fill the empty ones), or loosen any bounds."
_SIDES = (("row", "send"), ("column", "receive"))


class Lines(NamedTuple):
    """One class's rows and columns, numbered together with the rows first, and the cells where they cross."""

    ids: NDArray[Any]  # by zone
    origin: IntArray  # by cell
    destination: IntArray
    lower: FloatArray | float
    upper: FloatArray | float
    totals: FloatArray  # by line
    subject: str = "The totals"

    def name(self, line: int) -> str:
        side, zone = divmod(int(line), len(self.ids))
        return f"{_SIDES[side][0]} {self._ids(np.arange(len(self.ids)) == zone)}"

    def _ids(self, zones: BoolArray) -> str:
        return listed(map(shown, self.ids[zones].tolist()), limit=_NAMED)

    def _group(self, side: int, zones: BoolArray) -> str:
        return f"{count(int(zones.sum()), _SIDES[side][0])} (zone {self._ids(zones)})"

    def _bounds(self) -> tuple[FloatArray, FloatArray]:
        cells, most = len(self.origin), 2 * self.totals.sum()
        return np.broadcast_to(self.lower, cells), np.broadcast_to(np.minimum(self.upper, most), cells)

    def check_each(self) -> None:
        """Refuse lines that are impossible by themselves."""
        lower, upper = self._bounds()
        for side, (ends, totals) in enumerate(zip((self.origin, self.destination), self.totals.reshape(2, -1))):
            least, most = (np.bincount(ends, bound, len(totals)) for bound in (lower, upper))
            for wrong, held, words, remedy in (
                (most < totals * (1 - TOLERANCE), most, "can hold only", _REMEDY),
                (least > totals * (1 + TOLERANCE), least, "must hold at least", "Lower the minimums."),
            ):
                if wrong.any():
                    raise InputError(
                        f"{self.subject} cannot be met: {self._group(side, wrong)} must {_SIDES[side][1]} "
                        f"{amount(totals[wrong].sum())} trips, but the cells there {words} "
                        f"{amount(held[wrong].sum())}. {remedy}"
                    )

    def accuse(self, prices: FloatArray) -> None:
        """Refuse a group of rows that must send more than the columns it reaches can take (a minimum cut).

        If any prices prove that nothing fits, so do the lines above some level of them. All levels are tried.
        """
        zones, (lower, upper) = len(self.ids), self._bounds()
        signs = np.repeat([1, -1], zones)
        rank = np.argsort(np.argsort(-signs * prices, kind="stable"))
        first, second = rank[self.origin], rank[zones + self.destination]
        crossing = np.where(first < second, upper, lower)
        steps = np.bincount(second, crossing, 2 * zones) - np.bincount(first, crossing, 2 * zones)
        excess = np.cumsum(steps + np.bincount(rank, signs * self.totals))
        inside = (rank <= np.argmax(excess)).reshape(2, -1)
        # The columns and rows outside the cut show the same fault from the other side; the shorter list is clearer.
        active = (self.totals > 0).reshape(2, -1)
        side = int((inside & active).sum() > (~inside & active).sum())
        own, other = ~inside[::-1] if side else inside
        ends = (self.origin, self.destination)
        is_own, is_other = own[ends[side]], other[ends[1 - side]]
        totals = self.totals.reshape(2, -1)
        need, elsewhere = totals[side][own].sum(), upper[is_own & ~is_other].sum()
        room = totals[1 - side][other].sum() - lower[is_other & ~is_own].sum()
        if (short := need - room - elsewhere) <= TOLERANCE * need + NOISE * totals.max():
            return
        own, other = own & active[side], other & active[1 - side]
        parts = [f"{self._group(1 - side, other)} can {_SIDES[1 - side][1]} only {amount(room)} of them"]
        parts = parts * bool(other.any()) + [f"the other cells there can hold {amount(elsewhere)}"]
        claim = f"{self._group(side, own)} must {_SIDES[side][1]} {amount(need)} trips"
        raise InputError(
            f"{self.subject} cannot be met: {claim}, but {' and '.join(parts)}, which is {amount(short)} too few. "
            + _REMEDY
        )
