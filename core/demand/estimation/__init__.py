"""Correcting a matrix, so that its assignment matches traffic counts."""
