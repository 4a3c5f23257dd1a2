"""Vehicle scheduling: the least fleet for a timetable, and the cheapest blocks for it.

A *block* is one vehicle's day. A *deadhead* is an empty run: a *pull-out* from the depot, a *pull-in* to it, or a run
between two terminals. ``blocks`` reads the ``model``, ``time_space`` solves it as a ``min_cost_flow``, and ``outputs``
makes the tables.
"""
