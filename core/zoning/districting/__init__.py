"""Districting: merging zones into contiguous districts that are homogeneous, compact and balanced (Ricca)."""
