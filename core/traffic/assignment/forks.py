"""Merging the pairs that face the same choice, which shrinks the problem that is left between surveys.

Most pairs with several paths differ in a few links only, and in the same links as many other pairs: the old
bridge or the new. Such pairs make one *fork*, whose *branches* are their paths without the links that all of
them share, and carry the sum of their flows. Balancing the forks is the same problem as balancing the pairs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, offsets
from ...engines.kernels import kernel
from ...network.hierarchy import INDEX
from .paths import Paths, PathStore

_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio spreads keys well
_HALF = np.uint64(29)


class Forks(NamedTuple):
    """Fork f has the branches first[f]:first[f + 1], and branch b the links links[start[b]:start[b + 1]]."""

    first: IntArray  # by fork, plus one
    start: IntArray  # by branch, plus one
    flow: FloatArray  # by branch
    extra: FloatArray  # by branch: what its class pays on it, beside the links' costs
    links: IntArray


class _Members(NamedTuple):
    """One batch's pairs that have several paths."""

    pair: IntArray
    signature: IntArray  # equal where the paths differ in the same way
    path: IntArray  # the members' paths, each member's in the order of its fork's branches
    fork: IntArray


class Merger:
    """The forks of a store's paths, and the way back from their flows to the paths'."""

    def __init__(self, store: PathStore) -> None:
        self._paths = store.paths
        self._members = store.threads.map(_members, store.paths)
        total = sum(len(members.pair) for members in self._members)
        size = 1 << (2 * total).bit_length()
        table = np.full(size, -1, np.int32), np.empty(total, np.uint64)
        count, founders = 0, []
        for members in self._members:
            found = np.empty(len(members.pair), np.int64)
            before, count = count, _number_forks(members, *table, count, found)
            founders.append(found[: count - before])

        def branches(index: int) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
            paths, members = self._paths[index], self._members[index]
            ways, lengths = np.empty(len(founders[index]), np.int64), np.empty(len(members.path), np.int64)
            links, uses = np.empty(len(paths.links), INDEX), np.zeros(len(store.problem.tail), np.int32)
            branch_count, end = _cut_branches(paths, members, founders[index], uses, ways, lengths, links)
            lengths, links, own = lengths[:branch_count], links[:end].copy(), store.problem.extra[store.classes[index]]
            extra = np.add.reduceat(own[links], offsets(lengths)[:-1]) if end and own.any() else np.zeros(branch_count)
            return ways, lengths, extra, links

        ways, lengths, extra, links = map(np.concatenate, zip(*store.threads.map(branches, range(len(founders)))))
        self.forks = Forks(offsets(ways), offsets(lengths), np.zeros(len(lengths)), extra, links)
        for paths, members in zip(self._paths, self._members):
            _gather(paths, members, self.forks)
        self._before = self.forks.flow.copy()

    def share_out(self) -> None:
        """Pass each fork's change on to as few of its pairs as can take it, so that few keep several paths."""
        owed = np.where(self.forks.flow > 0, self.forks.flow - self._before, -np.inf)
        for paths, members in zip(self._paths, self._members):
            _share_out(paths, members, self.forks, owed)


def _members(paths: Paths) -> _Members:
    pairs = len(paths.first)
    members = _Members(
        np.empty(pairs, np.int64),
        np.empty(pairs, np.uint64),
        np.empty(paths.first[-1], np.int64),
        np.empty(pairs, np.int64),
    )
    count, path_count = _sign(paths, members)
    return _Members(members.pair[:count], members.signature[:count], members.path[:path_count], members.fork[:count])


@kernel
def _sign(paths: Paths, members: _Members) -> tuple[int, int]:
    """Shared links add the same to all keys of a pair, so they change neither their order nor their differences."""
    count = at = 0
    key, order = paths.key, members.path
    for pair in range(len(paths.first) - 1):
        if paths.first[pair + 1] - paths.first[pair] < 2:
            continue
        start = at
        for path in range(paths.first[pair], paths.first[pair + 1]):
            place = at
            while place > start and key[order[place - 1]] - key[path] > 0:
                order[place] = order[place - 1]
                place -= 1
            order[place] = path
            at += 1
        signature = np.uint64(0)
        for place in range(start + 1, at):
            signature = (signature + np.uint64(key[order[place]] - key[order[start]])) * _MIX
            signature ^= signature >> _HALF
        members.pair[count], members.signature[count] = pair, signature + np.uint64(at - start)
        count += 1
    return count, at


@kernel
def _number_forks(members: _Members, slots: IntArray, signatures: IntArray, count: int, founders: IntArray) -> int:
    """Look each member up in a hash table, list those that start a fork, and return the number of forks."""
    before, mask = count, len(slots) - 1
    for member in range(len(members.pair)):
        signature = members.signature[member]
        slot = np.int64(signature >> _HALF) & mask
        while slots[slot] >= 0 and signatures[slots[slot]] != signature:
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], signatures[count], founders[count - before] = count, signature, member
            count += 1
        members.fork[member] = slots[slot]
    return count


@kernel
def _cut_branches(
    paths: Paths,
    members: _Members,
    founders: IntArray,
    uses: IntArray,
    ways: IntArray,
    lengths: IntArray,
    links: IntArray,
) -> tuple[int, int]:
    fork = branch = end = at = 0
    for member in range(len(members.pair)):
        first, last = paths.first[members.pair[member]], paths.first[members.pair[member] + 1]
        if fork < len(founders) and founders[fork] == member:
            ways[fork] = last - first
            fork += 1
            every = paths.links[paths.start[first] : paths.start[last]]
            for link in every:
                uses[link] += 1
            for path in members.path[at : at + last - first]:
                start = end
                for link in paths.links[paths.start[path] : paths.start[path + 1]]:
                    links[end] = link
                    end += uses[link] < last - first
                lengths[branch] = end - start
                branch += 1
            for link in every:
                uses[link] = 0
        at += last - first
    return branch, end


@kernel
def _gather(paths: Paths, members: _Members, forks: Forks) -> None:
    at = 0
    for fork in members.fork:
        for branch in range(forks.first[fork], forks.first[fork + 1]):
            forks.flow[branch] += paths.flow[members.path[at]]
            at += 1


@kernel
def _share_out(paths: Paths, members: _Members, forks: Forks, owed: FloatArray) -> None:
    """``owed`` is what each branch has yet to gain; minus infinity empties one, whatever the rounding."""
    at, flow = 0, paths.flow
    for fork in members.fork:
        first, last = forks.first[fork], forks.first[fork + 1]
        for giver in range(first, last):
            source = members.path[at + giver - first]
            while owed[giver] < 0.0 and flow[source] > 0.0:
                taker = first
                for branch in range(first + 1, last):
                    if owed[branch] > owed[taker] or (owed[branch] == owed[taker] and taker == giver):
                        taker = branch
                amount = min(flow[source], -owed[giver])
                if owed[taker] > 0.0:
                    amount = min(amount, owed[taker])
                elif forks.flow[giver] > 0.0:
                    break
                flow[source] -= amount
                flow[members.path[at + taker - first]] += amount
                owed[giver] += amount
                owed[taker] -= amount
        at += last - first
