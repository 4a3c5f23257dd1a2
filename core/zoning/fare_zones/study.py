"""From the inputs that were read to the checked problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.options import MOST_FARE_ZONES
from ...common.tables.ids import Ids
from ...common.wording import count
from ..contiguity.floods import NONE
from ..contiguity.plans import breadth_first, joined_locks, mended, neighbours, pieces
from .fares import Pairs, named_pairs
from .problem import Journeys, Problem, Rules
from .stops import StopLinks, Stops


class Study(NamedTuple):
    stops: Stops
    links: StopLinks
    pairs: Pairs
    weights: str
    given: Ids | None  # the user's own zones
    locked: BoolArray  # by stop

    @property
    def riders(self) -> FloatArray:
        """Without demand, each pair counts as one rider."""
        return np.ones(len(self.pairs.fare)) if self.pairs.trips is None else self.pairs.trips

    def problem(self, rules: Rules, most_zones: int, seed: int, is_fixed: bool) -> tuple[Problem, IntArray | None]:
        """The problem, and the user's zoning if it can serve. ``rules.floor`` is a share of today's revenue here."""
        pairs, table, size = self.pairs, self.stops.table, len(self.locked)
        journeys = Journeys.merged(pairs.origin, pairs.destination, pairs.fare, self._weights(), self.riders)
        rules = rules._replace(floor=rules.floor * float(self.riders @ pairs.fare))
        free = np.full(size, NONE)
        problem = Problem(self.links.pairs, self._link_fares(), free, free, journeys, rules, min(most_zones, size))
        start = free if self.given is None else self.given.numbers
        if is_fixed:
            table.reject(
                start == NONE, f'no zone in the field "{table.fields["start"]}"', "Fill it, to price the zones."
            )
            if (zones := start.max() + 1) > MOST_FARE_ZONES:
                table.fail(
                    f'the field "{table.fields["start"]}" has {zones:,} zones, and the limit is {MOST_FARE_ZONES}. '
                    "Choose the field that holds the zones."
                )
            return problem, start
        if problem.most_zones > MOST_FARE_ZONES:
            raise InputError(f"The greatest number of zones is {most_zones:,}. Give at most {MOST_FARE_ZONES}.")
        table.reject(self.locked & (start == NONE), "a lock, but no zone", "Give them one in the field of given zones.")
        around, links = neighbours(problem.links, size), problem.links
        number = np.full(start.max() + 2, NONE)  # by given zone: its number among the locked ones
        number[np.unique(start[self.locked])] = np.arange(len(np.unique(start[self.locked])))
        joined, held = joined_locks(
            table, start, self.locked, pieces(links, start), around, np.random.default_rng(seed)
        )
        problem = problem._replace(
            lock=np.where(self.locked, number[start], NONE), core=np.where(held, number[joined], NONE)
        )
        self._check_room(problem)
        if self.given is None:
            return problem, None
        zoning = mended(table, links, start, self.locked, around, np.random.default_rng(seed))
        for stop, parent in breadth_first(np.flatnonzero(zoning != NONE).tolist(), around, zoning == NONE).items():
            zoning[stop] = zoning[parent]
        zoning = problem.tidied(np.where(zoning == NONE, size + self.links.part, zoning))
        if zoning.max() >= problem.most_zones:
            table.monitor.info(f"The given zones are {zoning.max() + 1}, too many for the search to start from.")
        return problem, zoning

    def _weights(self) -> FloatArray:
        pairs = self.pairs
        if self.weights == "demand":
            if pairs.trips is None or not pairs.trips.any():
                raise InputError("Demand weights need riders on pairs that have a fare. Give a demand table.")
            return pairs.trips
        if self.weights == "unit":
            return np.ones(len(pairs.fare))
        if (is_free := pairs.fare == 0).any():
            raise InputError(
                f"Fares: {count(int(is_free.sum()), 'pair has', 'pairs have')} a fare of zero "
                f"({named_pairs(self.stops, pairs.origin[is_free], pairs.destination[is_free])}), of which no relative "
                "change can be taken. Remove them, or choose unit or demand weights."
            )
        return 1 / pairs.fare

    def _link_fares(self) -> FloatArray:
        """A link without a fare gets that of the links that are about as long."""
        pairs, links, size = self.pairs, self.links.pairs, len(self.locked)
        code = np.append(pairs.origin.astype(np.int64) * size + pairs.destination, size**2)
        fare = np.full(len(links), np.nan)
        for wanted in (links[:, 0] * size + links[:, 1], links[:, 1] * size + links[:, 0]):
            at = np.searchsorted(code, wanted)
            fare = np.fmin(fare, np.where(code[at] == wanted, pairs.fare[np.minimum(at, len(code) - 2)], np.nan))
        known = np.flatnonzero(~np.isnan(fare))
        guess = np.interp(np.arange(len(fare)), known, np.sort(fare[known])) if len(known) else pairs.fare.min()
        return np.where(np.isnan(fare), guess, fare)

    def least_zones(self, problem: Problem) -> int:
        """One for each locked zone, and for each separate part that has none."""
        part = self.links.part
        return int(problem.lock.max()) + 1 + len(np.setdiff1d(part, part[self.locked]))

    def _check_room(self, problem: Problem) -> None:
        part, table, least = self.links.part, self.stops.table, self.least_zones(problem)
        sizes = np.bincount(part)
        is_apart = part != sizes.argmax()
        if least > problem.most_zones:
            locks = count(int(problem.lock.max()) + 1, "locked zone") + " and " if self.locked.any() else ""
            apart = table.describe_rows(is_apart, "no way to the largest part") if is_apart.any() else ""
            raise InputError(
                f"The {locks}{count(len(sizes), 'separate part')} of the network need {least} zones, but the greatest "
                f"number is {problem.most_zones}. Allow more zones, or "
                + (f"add links or remove stops. {apart}" if apart else "lock fewer.")
            )
        table.warn(is_apart, "no way to the largest part of the network", "Each separate part has zones of its own.")
