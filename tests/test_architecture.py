"""The rules that keep the three layers, and the areas of the core, apart."""

import ast
import configparser
import re
from functools import cache
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).resolve().parents[1]
# An area of the core may import only those on earlier lines.
LEVELS = [
    ["common"],
    ["engines"],
    ["formats"],
    ["network"],
    ["traffic", "transit", "zoning", "logistics"],
    ["appraisal"],
    ["demand"],
    ["sample"],
]
FORBIDDEN = {
    "core": {"qgis", "PyQt5", "PyQt6", "processing", "plugin", "viario"},
    "processing": {"PyQt5", "PyQt6", "numba", "plugin", "viario"},
    "plugin": {"PyQt5", "PyQt6", "numba", "viario"},
}


def imports(path):
    """The top-level names that a file imports: of libraries, or of Viario's own layers."""
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            yield from [node.module.split(".")[0]] if node.module else (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_are_relative_and_point_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        assert not set(imports(path)) & FORBIDDEN[layer], path
        assert not re.search(r"sys\.path(\.\w+\(|\[| *\+?=)", path.read_text(encoding="utf-8")), path


def test_the_wheel_lists_every_package_of_the_core_and_has_the_plugins_version():
    project = (ROOT / "pyproject.toml").read_text()
    metadata = configparser.ConfigParser()
    for path in (ROOT / "core").rglob("__init__.py"):
        assert f'"viario.{".".join(path.parent.relative_to(ROOT).parts)}"' in project
    metadata.read(ROOT / "metadata.txt")
    assert f'version = "{metadata["general"]["version"]}"' in project


@cache
def modules():
    """By dotted name below viario, the source files. A package stands for its ``__init__.py``."""
    paths = [path for layer in FORBIDDEN for path in (ROOT / layer).rglob("*.py")]
    return {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}


@cache
def import_graph():
    """Every import counts: also one inside a function, or only for the type checker."""
    known = modules()
    graph = nx.DiGraph()
    for name, path in known.items():
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = [*package[: len(package) - node.level + 1], *filter(None, [node.module])]
                for alias in node.names:
                    submodule = ".".join([*base, alias.name])
                    graph.add_edge(name, submodule if submodule in known else ".".join(base))
    return graph


def test_no_files_import_each_other():
    assert [sorted(group) for group in nx.strongly_connected_components(import_graph()) if len(group) > 1] == []


def test_the_cores_areas_import_only_downwards():
    level = {area: number for number, areas in enumerate(LEVELS) for area in areas}
    assert set(level) == {path.parent.name for path in (ROOT / "core").glob("*/__init__.py")}
    inside = [(a, b) for a, b in import_graph().edges if a.startswith("core.")]
    across = [(a, b) for a, b in inside if a.split(".")[1] != b.split(".")[1]]
    assert [(a, b) for a, b in across if level[a.split(".")[1]] <= level[b.split(".")[1]]] == []


def test_no_packages_of_one_area_import_each_other():
    packages = nx.DiGraph()
    for edge in import_graph().edges:
        a, b = (modules()[name].parent.relative_to(ROOT / "core").parts if name[:5] == "core." else () for name in edge)
        if len(a) == len(b) == 2 and a != b:
            packages.add_edge(a, b)
    assert packages.edges
    assert list(nx.simple_cycles(packages)) == []


def test_the_numba_that_qgis_installs_is_the_one_that_is_tested():
    (tested,) = re.findall(r'"numba>=[\d.]+,<[\d.]+"', (ROOT / "pyproject.toml").read_text())
    assert tested in (ROOT / "core" / "engines" / "installing.py").read_text(encoding="utf-8")
