"""What a user does in QGIS Desktop. test_desktop.py plays each of the first two functions in a QGIS of its own."""

import os
import re
import sys
import threading
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.utils import iface
from support.processes import child_processes

TUTORIAL = Path(sys.modules["viario"].__file__).with_name("docs") / "tutorial.md"


def first_day(user):
    user.use_one_pool_thread()
    with_numba = os.environ.pop("VIARIO_PYTHON")  # a new user has none
    yield from follow_the_tutorial(user)
    yield from draw_a_bypass_and_close_the_bridge(user)
    os.environ["VIARIO_PYTHON"] = with_numba
    yield from cancel_an_algorithm_and_a_model(user)
    yield from reopen_the_sample(user)
    yield from open_every_dialog(user)
    yield from reload_the_plugin_during_a_run(user)


def every_algorithm_twice(user):
    from support.cases import CASES, MODEL_CASES
    from support.running import algorithms
    from support.toolbox import Background
    from support.workshop import Workshop

    user.use_one_pool_thread()
    workshop = Workshop(user.folder)
    assert set(CASES | MODEL_CASES) == set(algorithms())
    for name in algorithms():
        first = workshop.run(name)
        assert first.error is None, first.error
        yield
        second = Background(name, **workshop.inputs(name), **workshop.outputs(name, "gpkg"))
        assert second.error is None, second.error
        yield
    assert not child_processes()


def follow_the_tutorial(user):
    """The menu entries are read from the page itself, in its order."""
    text = " ".join(TUTORIAL.read_text(encoding="utf-8").split())
    steps, _, other_jobs = text.partition("## 5.")
    sample, closure, compare = menu_paths(steps)

    dialog = yield from user.choose(sample)
    yield from user.photograph("sample")
    assert_success((yield from user.run(dialog)), "relative gap")
    user.press(dialog, "Change Parameters")
    assert_success((yield from user.run(dialog)), "relative gap")
    yield from user.close(dialog)
    QgsProject.instance().removeMapLayer(user.node("Flows").layerId())
    assert_on_the_map(user, "Flows", "flow", "vc", "loaded_min")
    assert Path(newest_report()).stat().st_size
    yield from user.photograph("flows")

    dialog = yield from user.choose(closure)
    assert_success((yield from user.run(dialog)), "roads are left out")
    yield from user.close(dialog)
    base = user.node("Flows")
    base.setItemVisibilityChecked(False)
    base = base.layerId()
    assert_on_the_map(user, "Changes", "base_flow")
    yield from user.photograph("closure")
    user.node("Changes").setItemVisibilityChecked(False)

    roads = user.node("roads").layer()
    roads.startEditing()
    for road in roads.getFeatures("name = 'Old Bridge Road'"):
        roads.changeAttributeValue(road.id(), roads.fields().indexOf("capacity"), 2 * road["capacity"])
    yield from run_from_the_menu(user, "Viario > Traffic > Assign traffic")
    roads.rollBack()
    wider = next(each for each in QgsProject.instance().mapLayersByName("Flows") if each.id() != base)
    yield from run_from_the_menu(user, compare, FLOWS=wider.id(), BASE=base, COUNTS=None)
    assert sum(link["change_h"] or 0 for link in user.node("Comparison").layer().getFeatures()) < 0

    jobs, _, own_town = other_jobs.partition("## 6.")
    for path in menu_paths(jobs):
        hide_results()
        layers = len(QgsProject.instance().mapLayers())
        is_search = any(word in path for word in ("Route", "fare zones", "districts"))
        yield from run_from_the_menu(user, path, **({"TIME_LIMIT": 2} if is_search else {}))
        assert len(QgsProject.instance().mapLayers()) > layers, path
        assert QgsProject.instance().layerTreeRoot().findLayers()[0].isVisible(), path
        yield from user.photograph(path.rpartition(" > ")[2])
    assert all(user.menu_entry(path) for path in menu_paths(own_town))


def draw_a_bypass_and_close_the_bridge(user):
    """The new line is not saved, so its fid is the text "Autogenerate"."""
    hide_results()
    roads = user.node("roads").layer()
    (river,) = user.node("river").layer().getFeatures()
    street = roads.getFeatures("name = 'Old Bridge Road'")
    bridge = max(street, key=lambda road: road.geometry().intersection(river.geometry()).length())
    start, *_, end = bridge.geometry().vertices()
    bypass = QgsFeature(bridge)
    bend = f"{(start.x() + end.x()) / 2 + 60} {(start.y() + end.y()) / 2 + 60}"
    bypass.setGeometry(QgsGeometry.fromWkt(f"LineString({start.x()} {start.y()}, {bend}, {end.x()} {end.y()})"))
    for field, value in {"fid": "Autogenerate", "link_id": 9999, "name": "Bypass"}.items():
        bypass[field] = value
    roads.startEditing()
    assert roads.addFeature(bypass)
    closed = f"link_id = {bridge['link_id']}"
    yield from run_from_the_menu(user, "Viario > Ready-made models > Effect of a road closure", CLOSED=closed)
    on_the_bypass = user.node("Changes").layer().getFeatures("name = 'Bypass'")
    assert sum(link["flow"] - link["base_flow"] for link in on_the_bypass) > 0
    assert roads.isModified()
    roads.rollBack()


def cancel_an_algorithm_and_a_model(user):
    for path in ("Viario > Logistics > Route vehicles", "Viario > Ready-made models > Desire lines between districts"):
        layers = len(QgsProject.instance().mapLayers())
        dialog = yield from user.choose(path)
        dialog.setParameters({"TIME_LIMIT": 3600})
        QTimer.singleShot(3000, dialog.cancelButton().click)  # QGIS 3.22 runs a model in the foreground
        log = yield from user.run(dialog)
        assert log.count("Cancelled.") == 1, log
        assert not re.search("Traceback|Error|completed", log), log
        assert len(QgsProject.instance().mapLayers()) == layers
        assert not child_processes()
        yield from user.photograph(f"cancelled {dialog.algorithm().name()}")
        yield from user.close(dialog)


def reopen_the_sample(user):
    """Results are visible, also if the current layer is in a hidden group."""
    path = QgsProject.instance().fileName()
    QgsProject.instance().setDirty(False)
    assert iface.addProject(path)
    yield from user.pause()
    yield from run_from_the_menu(user, "Viario > Traffic > Assign traffic", GAP=0.1)
    assert_on_the_map(user, "Flows")
    iface.setActiveLayer(user.node("customers").layer())
    yield from run_from_the_menu(user, "Viario > Networks > Build network")
    results = [node for node in QgsProject.instance().layerTreeRoot().findLayers() if is_result(node)]
    assert len(results) > 2
    assert all(node.isVisible() for node in results)


def open_every_dialog(user):
    for group in user.menu_entry("Viario").menu().actions():
        if group.menu() is None or group.text().startswith("Edit"):
            continue
        for entry in group.menu().actions():
            dialog = yield from user.choose(f"Viario > {group.text()} > {entry.text().rstrip('…')}")
            assert type(dialog).__name__ == "AlgorithmDialog"
            yield from user.close(dialog)


def reload_the_plugin_during_a_run(user):
    dialog = yield from user.choose("Viario > Logistics > Route vehicles")
    dialog.setParameters({"TIME_LIMIT": 3600})
    user.press(dialog, "Run")
    yield from user.pause(2)
    del dialog
    assert utils.unloadPlugin("viario")
    yield from user.pause()
    assert user.menu_entry("Viario") is None
    assert not user.dialogs()
    assert not child_processes()
    assert QgsApplication.taskManager().countActiveTasks() == 0
    assert [thread for thread in threading.enumerate() if thread.name == "Viario"] == []
    assert [name for name in sys.modules if name.startswith("viario.")] == []
    assert utils.loadPlugin("viario")
    assert utils.startPlugin("viario")
    for _ in range(2):
        yield from run_from_the_menu(user, "Viario > Traffic > Assign traffic", GAP=0.1)


def menu_paths(text):
    return re.findall(r"\*(Viario > [^*]+)\*", text)


def run_from_the_menu(user, path, **values):
    dialog = yield from user.choose(path)
    dialog.setParameters(values)
    assert_success((yield from user.run(dialog)))
    yield from user.close(dialog)


def assert_success(log, *words):
    assert all(word in log for word in ("Execution completed", *words)), log
    assert "Traceback" not in log, log


def assert_on_the_map(user, name, *fields):
    node = user.node(name)
    assert node.isVisible()
    assert node.layer().featureCount()
    assert node.layer().renderer().type() == "RuleRenderer"
    assert set(fields) <= set(node.layer().fields().names())


def is_result(node):
    return node.layer().providerType() == "memory"


def hide_results():
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if is_result(node):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def newest_report():
    from processing.core.ProcessingResults import resultsList

    return resultsList.getResults()[-1].filename
