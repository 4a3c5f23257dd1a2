"""Contiguity: what districts and fare zones have in common.

Both partition the *nodes* of a graph (zones, or stops) into *regions* (districts, or fare zones), each of which must
be connected. A *plan* is an array that gives each node its region's number.
"""
