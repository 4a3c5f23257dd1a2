"""Connected regions of a graph: what districts and fare zones have in common."""
