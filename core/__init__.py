"""Viario's modelling core: pure Python, with no QGIS. ``__all__`` is the public API; all else is private.

Names are imported on first use, so the plugin and the worker process start without pandas or GeoPandas.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "assign": "assignment.assign",
    "Assignment": "assignment.result",
    "capacity_tolls": "tolls.tolls",
    "Tolls": "tolls.result",
    "compare_flows": "flows.compare",
    "FlowChanges": "flows.result",
    "CountFit": "flows.result",
    "build_network": "network.build",
    "BuiltNetwork": "network.build",
    "cost_matrix": "network.costs",
    "CostMatrix": "network.costs",
    "NetworkSettings": "network.settings",
    "district": "districting.district",
    "Districting": "districting.result",
    "tariff_zones": "tariffs.zoning",
    "Tariff": "tariffs.result",
    "vehicle_blocks": "blocks.blocks",
    "VehicleBlocks": "blocks.result",
    "rank_alternatives": "ranking.rank",
    "Ranking": "ranking.result",
    "assign_transit": "transit.assign",
    "TransitAssignment": "transit.result",
    "retime": "retiming.retime",
    "Retiming": "retiming.result",
    "route_vehicles": "routing.routing",
    "Routing": "routing.result",
    "estimate_matrix": "estimation.estimate",
    "Estimate": "estimation.result",
    "signal_timing": "design.design",
    "SignalTiming": "design.result",
    "SignalSettings": "design.settings",
    "design_network": "design.design",
    "Design": "design.result",
    "aggregate_matrix": "matrices.aggregate",
    "AggregatedMatrix": "matrices.aggregate",
    "gravity": "demand.gravity",
    "Gravity": "demand.result",
    "mode_split": "demand.split",
    "ModeSplit": "demand.result",
    "balance_matrix": "balancing.balance",
    "BalancedMatrix": "balancing.result",
    "disaggregate_matrix": "balancing.disaggregate",
    "DisaggregatedMatrix": "balancing.result",
    "desire_lines": "matrices.desire",
    "DesireLines": "matrices.desire",
    "read_matrix": "matrices.files",
    "write_matrix": "matrices.files",
    "read_vrp": "routing.instances",
    "RoutingInstance": "routing.instances",
    "read_gmns": "formats.gmns",
    "read_osm": "osm.importer",
    "OsmNetwork": "osm.importer",
    "export_fares": "gtfs.exporter",
    "ExportedFares": "gtfs.exporter",
    "import_gtfs": "gtfs.importer",
    "TransitFeed": "gtfs.importer",
    "read_table": "formats.tables",
    "read_tntp": "formats.tntp",
    "Model": "formats.model",
    "sample_feed": "sample",
    "sample_town": "sample",
    "SampleTown": "sample",
    "Cancelled": "errors",
    "EngineError": "errors",
    "InputError": "errors",
    "ViarioError": "errors",
    "Monitor": "monitor",
    "Note": "monitor",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
