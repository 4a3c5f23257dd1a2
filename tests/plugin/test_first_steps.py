"""The sample project, the dialogs' presets, icons and translation."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsRuleBasedRenderer, QgsVectorLayer
from qgis.PyQt.QtCore import QTranslator
from qgis.PyQt.QtXml import QDomDocument
from support.running import ROOT, Run, algorithms

from viario.plugin.sample import fill_project
from viario.processing.groups import GROUPS
from viario.processing.loading import load_later, style_on_load
from viario.processing.styles.symbols import rule


@pytest.fixture
def project():
    algorithms()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def presets(name):
    algorithm = algorithms()[name].create()
    assert algorithm.createCustomParametersWidget(None) is None
    return {own.name(): value for own in algorithm.parameterDefinitions() if (value := own.guiDefaultValueOverride())}


def test_the_sample_is_grouped_styled_and_chosen_in_the_dialogs(project, sample):
    assert presets("district") == {}
    fill_project(project, Path(sample["OUTPUT"]))
    nodes = project.layerTreeRoot().findLayers()
    assert sorted(node.name() for node in nodes) == sorted(
        details.name for details in sample.context.layersToLoadOnCompletion().values()
    )
    assert all(node.layer().isValid() and node.parent().name() for node in nodes)
    assert [node.name() for node in nodes if node.isVisible()] == ["demand", "roads", "river", "zones"]
    assert nodes[0].parent().isVisible()
    assert project.mapLayersByName("river")[0].renderer().symbol().color().name() == "#d6e8ee"
    assert Run("assign", **presets("assign"), ENGINE="stock", OUTPUT="TEMPORARY_OUTPUT")["CONVERGED"]
    assert project.mapLayer(presets("routevehicles")["STOPS"]).name() == "customers"
    assert presets("roadclosure") == presets("assign")
    assert presets("balancematrix")["PRODUCTIONS_FIELD"] == "population"
    assert project.mapLayer(presets("capacitytolls")["LIMITS"]).featureCount() == 1


def test_results_arrive_unfolded_with_points_over_lines_over_areas(project):
    context = QgsProcessingContext()
    root = project.layerTreeRoot()
    context.setProject(project)
    for kind in ("LineString", "Polygon", "Point"):
        layer, model = (QgsVectorLayer(kind, kind, "memory") for _ in range(2))
        if kind == "LineString":
            model.setRenderer(QgsRuleBasedRenderer(rule("", children=[rule("Heading", children=[rule("Class")])])))
        model.exportNamedStyle(style := QDomDocument())
        details = load_later(layer.id(), kind, project, kind, context)
        style_on_load(style.toString(), layer.id(), context)
        root.insertLayer(0, project.addMapLayer(layer, False))
        details.postProcessor().postProcessLayer(layer, context, None)
    assert [node.name() for node in root.children()] == ["Point", "LineString", "Polygon"]
    assert len(root.children()[1].customProperty("expandedLegendNodes")) == 1


def test_each_algorithm_has_an_icon():
    assert not any(algorithm.icon().pixmap(16).isNull() for algorithm in algorithms().values())


class Shouting(QTranslator):
    def translate(self, context, text, *_):
        return text.upper() if context == "Viario" else None


@pytest.mark.parametrize("name", ["assign", "roadclosure"])
def test_a_translation_changes_the_texts_and_no_names(name):
    def described(algorithm):
        own = algorithm.parameterDefinitions()
        texts = [algorithm.displayName(), algorithm.group(), algorithm.shortHelpString(), *algorithm.tags()]
        names = [algorithm.id(), algorithm.groupId(), *((each.name(), each.defaultValue()) for each in own)]
        return [*texts, *(each.description() for each in own), *(each.help() for each in own)], names

    texts, names = described(algorithms()[name].create())
    QgsApplication.installTranslator(translator := Shouting())
    try:
        assert described(algorithms()[name].create()) == ([text.upper() for text in texts], names)
    finally:
        QgsApplication.removeTranslator(translator)


def test_translators_get_every_text_and_keep_their_work(tmp_path):
    path = tmp_path / "viario_de.ts"
    path.write_text("<TS><message><source>Roads</source><translation>Wege</translation></message></TS>")
    subprocess.run([sys.executable, ROOT / "scripts" / "translate.py", path], check=True)
    texts = {each.findtext("source"): each.findtext("translation") for each in ElementTree.parse(path).iter("message")}
    assert texts["Roads"] == "Wege"
    assert {"Open sample project", "Assign traffic", "Relative gap", "Effect of a road closure"} <= set(texts)


def test_the_toolbox_sorts_the_groups_into_the_order_of_a_study():
    ids = {algorithm.group(): algorithm.groupId() for algorithm in algorithms().values()}
    assert [ids[title] for title in sorted(ids)] == list(GROUPS)
