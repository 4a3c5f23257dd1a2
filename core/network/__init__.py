"""From road and zone layers to a directed graph, and shortest paths on it."""
