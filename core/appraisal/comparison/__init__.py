"""Assigned flows as an input: comparing them with another scenario, or with counts."""
