"""The vehicle routing problem (VRP), with capacities, time windows, backhauls, several depots and a mixed fleet.

``routing`` reads the ``inputs`` into a ``problem``, and ``search`` solves it by one of three methods: ``annealing``,
``tabu`` or ``exact``. ``outputs`` turns the plan into tables.
"""
