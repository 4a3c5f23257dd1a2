"""The rules that keep the three layers apart."""

import ast
import configparser
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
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
    project, metadata = (ROOT / "pyproject.toml").read_text(), configparser.ConfigParser()
    for path in (ROOT / "core").rglob("__init__.py"):
        assert f'"viario.{".".join(path.parent.relative_to(ROOT).parts)}"' in project
    metadata.read(ROOT / "metadata.txt")
    assert f'version = "{metadata["general"]["version"]}"' in project
