"""Freight: vehicle routing."""
