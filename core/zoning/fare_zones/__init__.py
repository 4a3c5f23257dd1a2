"""Tariff zone design: fare zones and their prices, as near to today's fares as can be (Galligari, chapter 5).

The problem has two levels. ``pricing`` finds the best prices for given zones exactly, and ``search`` runs heuristics
over the zones. ``problem`` and ``tickets`` define the terms.
"""
