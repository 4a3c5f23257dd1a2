"""Which layouts are lawful."""

from __future__ import annotations

import numpy as np

from ...common.arrays import BoolArray, IntArray, offsets
from ...common.connectivity import strong_components
from ...engines.messages import Payload, from_payload
from .judges import Edges

_MOST_CLOSED, _DETOUR_VERTICES = 12, 60  # up to which a search for detours is quicker than the whole test


class Rules:
    """A layout must lose nothing that today's has: a route between two zones, a node's way in or its way out, or a
    node's place in the main part, where each can reach every other.
    """

    def __init__(self, payload: Payload) -> None:
        self.edges, self.today, self.allowed = from_payload(Edges, payload), payload["today"], payload["allowed"]
        self.ends, self.most_changes = payload["ends"], payload["most_changes"]
        self._order = np.argsort(payload["tail"], kind="stable")
        self._tail, self._head = payload["tail"][self._order], payload["head"][self._order]
        self._junction, self._size = payload["junction"], int(payload["node_count"])
        self._is_link = self._order < len(self._order) - payload["inner_edges"]
        self._is_street = self.edges.street[self._order] < len(self.today)
        self._starts, self._stops = payload["zone_starts"], payload["zone_ends"]
        is_open = self.edges.of(self.today)[0][self._order]
        self._ways, (self._main, self._routes) = self._ways_in_and_out(is_open), self._connections(is_open)
        self._lawful = is_open  # any lawful layout's edges will do; the latest is the likeliest to be near
        self._first, self._heads = offsets(np.bincount(self._tail, minlength=self._size)).tolist(), self._head.tolist()

    def _ways_in_and_out(self, is_open: BoolArray) -> BoolArray:
        """A zone's connector is neither."""
        ways, used = np.zeros((2, self._size), bool), is_open & self._is_street
        ways[0, self._junction[self._head[used]]] = ways[1, self._junction[self._tail[used]]] = True
        return ways

    def _connections(self, is_open: BoolArray) -> tuple[BoolArray, BoolArray]:
        """By node, whether it is in the main part; and by two zones, whether a route joins them."""
        tail, head = self._tail[is_open], self._head[is_open]
        part = strong_components(tail, head, self._size)
        tails, heads, is_main = part[tail], part[head], np.zeros(self._size, bool)
        inner = (tails == heads) & self._is_link[is_open]
        if inner.any():
            is_main[self._junction[tail[inner & (tails == np.bincount(tails[inner]).argmax())]]] = True
        reach = [0] * (int(part.max()) + 1)  # by part: the zones that reach it, as the bits of a number
        for zone, own in enumerate(part[self._starts].tolist()):
            reach[own] |= 1 << zone
        steps, is_growing = set(zip(tails[tails != heads].tolist(), heads[tails != heads].tolist())), True
        while is_growing:
            is_growing = False
            for a, b in steps:
                is_growing |= bool(reach[a] & ~reach[b])
                reach[b] |= reach[a]
        return is_main, np.array(
            [reach[own] | 1 << zone for zone, own in enumerate(part[self._stops].tolist())], object
        )

    def is_lawful(self, layout: IntArray) -> bool:
        if (layout != self.today).sum() > self.most_changes:
            return False
        is_open = self.edges.of(layout)[0][self._order]
        if (self._ways & ~self._ways_in_and_out(is_open)).any():
            return False
        closed = np.flatnonzero(self._lawful & ~is_open).tolist()
        if len(closed) > _MOST_CLOSED or not all(self._has_detour(edge, is_open) for edge in closed):
            is_main, routes = self._connections(is_open)
            if (self._main & ~is_main).any() or (self._routes & ~routes).any():
                return False
        self._lawful = is_open
        return True

    def _has_detour(self, closed: int, is_open: BoolArray) -> bool:
        """Whether a short way leads round a closed edge, so that all that could be reached still can."""
        reached, goal = [int(self._tail[closed])], self._heads[closed]
        for vertex in reached:
            for edge in range(self._first[vertex], self._first[vertex + 1]):
                if is_open[edge] and self._heads[edge] not in reached:
                    reached.append(self._heads[edge])
            if goal in reached or len(reached) > _DETOUR_VERTICES:
                break
        return goal in reached

    def moves(self, layout: IntArray) -> IntArray:
        """Each is four times a street, plus its new state."""
        return np.flatnonzero(self.allowed & (layout[:, None] != np.arange(4)))


def moved(layout: IntArray, move: int) -> IntArray:
    layout = layout.copy()
    layout[move >> 2] = move & 3
    return layout
