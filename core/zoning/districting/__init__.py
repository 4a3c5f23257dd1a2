"""Merging zones into connected districts that are homogeneous, compact and balanced (Ricca)."""
