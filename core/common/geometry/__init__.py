"""Geometry as plain arrays, and measuring it in metres in any CRS."""
