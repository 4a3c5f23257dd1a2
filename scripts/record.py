"""The work of scripts/record, which starts this with QGIS's Python."""

from __future__ import annotations

import runpy
import sys
import tempfile
from pathlib import Path


def main() -> str | None:
    runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests" / "conftest.py"))  # loads viario and support
    from support import api_page, reference, surface
    from support.cases import CASES
    from support.workshop import Workshop

    reference.PAGE.write_text(reference.page(), encoding="utf-8")
    api_page.PAGE.write_text(api_page.page(), encoding="utf-8")
    old = surface.recorded()
    new = surface.of_algorithms() | surface.of_core()
    with tempfile.TemporaryDirectory() as folder:
        workshop = Workshop(folder)
        for name in CASES:
            new |= surface.of_columns(name, workshop.layers(name))
    surface.write(surface.merged(old, new))
    return "\n".join(surface.breaks(old, new)) or None


sys.exit(main())
