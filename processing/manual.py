"""Where the manual explains an algorithm."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm

DOCS = Path(__file__).parents[1] / "docs"
SCHEME = "viario-manual"  # of the addresses that the plugin's own reader opens, so that help needs no network


def help_url(algorithm: QgsProcessingAlgorithm) -> str:
    """Several pages may mention an algorithm. Its own names many of its parameters, and few other algorithms."""
    name = algorithm.name()
    parameters = [f"`{parameter.name()}`" for parameter in algorithm.parameterDefinitions()]
    fits = {}
    for page in sorted(DOCS.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        if name in (mentioned := set(re.findall(r"viario:(\w+)", text))):
            fits[page.relative_to(DOCS).as_posix()] = sum(parameter in text for parameter in parameters) / len(
                mentioned
            )
    return f"{SCHEME}:{max(fits, key=fits.__getitem__)}#viario:{name}" if fits else ""
