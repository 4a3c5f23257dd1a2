"""Which nodes can reach each other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import BoolArray, IntArray


def adjacency(tail: IntArray, head: IntArray, node_count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count))


def groups(a: IntArray, b: IntArray, node_count: int) -> IntArray:
    """By node, a label shared by all nodes that the pairs (a, b) chain together, in either direction."""
    return csgraph.connected_components(adjacency(a, b, node_count), directed=False)[1].astype(np.int64)


def strong_parts(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, a label shared by all nodes that it can both reach and be reached from."""
    return csgraph.connected_components(adjacency(tail, head, node_count), connection="strong")[1]


def largest(part: IntArray) -> BoolArray:
    """The nodes with the most common label; of equals, the one with the first node."""
    return part == part[np.bincount(part)[part].argmax()]
