"""Static traffic assignment: the user equilibrium, the system optimum and the stochastic user equilibrium.

``assign`` reads the tables into a ``model``, runs a ``job`` on its ``problem``, and makes the ``outputs``.
The job's ``solver`` runs one ``method``:

- ``auto`` on the compiled engine: ``equilibration``, on a ``path_store`` and its ``alternative_segments``.
- ``auto`` on the stock engine: ``sparse_paths`` and ``projected_newton``.
- Galligari's (2017) seven methods: ``column_generation`` and ``flow_shifts``.
- ``frank_wolfe``.
- The stochastic principle: ``logit``, on the loading in ``dial``.
"""
