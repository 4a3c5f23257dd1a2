"""Demand models: trips between zones, and their split between modes."""
