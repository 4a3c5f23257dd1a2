"""Tolls that hold links under physical or environmental limits (Ferrari, 1994)."""
