"""The groups of the toolbox and the menu, in the order of a study."""

from __future__ import annotations

from .language import tr

AREAS = {  # by the folder that holds the group's algorithms
    "formats": "Import and export",
    "network": "Networks",
    "zoning": "Zoning",
    "demand": "Demand",
    "traffic": "Traffic",
    "transit": "Public transport",
    "logistics": "Logistics",
    "appraisal": "Appraisal",
}
MODELS = "models"
GROUPS = {**AREAS, MODELS: "Ready-made models"}


def menu_title(group: str) -> str:
    return tr(GROUPS[group])


def toolbox_title(group: str) -> str:
    """With a number, since the toolbox sorts its groups by title."""
    return f"{list(GROUPS).index(group) + 1}. {menu_title(group)}"
