"""The manual, and the Help buttons that open it."""

import re

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QWidget
from support.running import ROOT, algorithms, application

from viario.plugin.reader import Manual, Reader


def test_every_algorithm_has_help_and_every_parameter_a_place_in_the_manual():
    application()
    pages = [page for page in (ROOT / "docs").rglob("*.md") if page.name != "reference.md"]  # which names them all
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    missing = []
    for algorithm in QgsApplication.processingRegistry().providerById("viario").algorithms():
        assert algorithm.shortHelpString()
        assert [parameter.name() for parameter in algorithm.parameterDefinitions() if not parameter.help()] == []
        names = [item.name() for item in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())]
        missing += [f"{algorithm.name()} {name}" for name in [algorithm.id(), *names] if f"`{name}`" not in manual]
    assert not missing, ", ".join(missing)


def test_each_algorithm_has_a_page():
    pages = {name: QUrl(algorithm.helpUrl()).path() for name, algorithm in algorithms().items()}
    assert all((ROOT / "docs" / page).is_file() for page in pages.values())
    known = {
        "assign": "traffic/assignment.md",
        "desirelines": "formats/matrices.md",
        "importgtfs": "formats/gtfs.md",
        "gtfsfares": "models.md",
    }
    assert known.items() <= pages.items()


def test_help_opens_at_the_algorithms_heading_and_follows_links():
    url, window = QUrl(algorithms()["gtfsfares"].helpUrl()), QWidget()
    manual = Manual(window)
    assert QDesktopServices.openUrl(url)
    text = window.findChild(Reader).text
    assert text.textCursor().block().text() == "Zone fares for a GTFS feed: viario:gtfsfares"
    text.anchorClicked.emit(QUrl("network/networks.md#joining-roads"))
    assert text.textCursor().block().text() == "Joining roads"
    manual.remove()


def test_the_tutorial_names_real_algorithms_and_pictures():
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    entries = {f"{algorithm.group()} > {algorithm.displayName()}" for algorithm in algorithms().values()}
    named = set(re.findall(r"\*Viario > ([^*>]+ > [^*]+)\*", " ".join(page.split())))
    assert named and named <= entries
    assert all((ROOT / "docs" / target).is_file() for target in re.findall(r"\]\(([^)#]+)", page))
