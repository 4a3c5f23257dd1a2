"""Fare zones and their prices, from the fares of today."""
