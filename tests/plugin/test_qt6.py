"""What can be told without running it about the code under Qt 6 and QGIS 4."""

import ast
import enum
import inspect
from importlib import import_module

import pytest
from support.running import ROOT

# Names that Qt 6, PyQt6 or QGIS 4 no longer has.
GONE = {
    *("exec_", "print_", "QRegExp", "QRegExpValidator", "QDesktopWidget", "QTextCodec", "QtWebKit", "QtWebKitWidgets"),
    *("QtXmlPatterns", "qApp", "qRegisterResourceData", "setMargin", "toTime_t", "fromTime_t", "MidButton"),
    "AlgorithmDialog",
}
SWITCHED = {
    "QVariant",
    "QMetaType",
    "QGIS_VERSION_INT",
    "QgsProcessingAlgorithmDialogBase",
}  # which only compat.py may use


def problems(source, *, may_switch=False):
    nodes = list(ast.walk(ast.parse(source)))
    bound = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and not node.level and node.module.split(".")[0] == "qgis":
            module = import_module(node.module)
            bound |= {alias.asname or alias.name: getattr(module, alias.name, None) for alias in node.names}
    for node in nodes:
        name = getattr(node, {ast.Attribute: "attr", ast.alias: "name"}.get(type(node), ""), None)
        if name in GONE or (name in SWITCHED and not may_switch):
            yield name
        elif isinstance(node, ast.Attribute) and is_unscoped(resolved(node.value, bound), name):
            yield ast.unparse(node)


def resolved(node, bound):
    if isinstance(node, ast.Attribute):
        return getattr(resolved(node.value, bound), node.attr, None)
    return bound.get(node.id) if isinstance(node, ast.Name) else None


def is_unscoped(owner, name):
    """PyQt6 has an enum's members only in the enum, and not also in the class around it."""
    member = getattr(owner, name, None) if inspect.isclass(owner) else None
    is_member = isinstance(member, enum.Enum) or type(type(member)).__name__ == "enumtype"
    return is_member and type(member) is not owner


def test_the_source_uses_nothing_that_qt6_lacks():
    found = {
        path.relative_to(ROOT).as_posix(): list(problems(path.read_text("utf-8"), may_switch=path.name == "compat.py"))
        for folder in ("processing", "plugin")
        for path in (ROOT / folder).rglob("*.py")
    }
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from qgis.PyQt.QtCore import Qt\nQt.AlignmentFlag.AlignLeft", []),
        ("from qgis.core import QgsProcessing as P\nP.SourceType.TypeVector, P.TypeVector", ["P.TypeVector"]),
        ("from qgis.PyQt.QtCore import QVariant", ["QVariant"]),
        ("dialog.exec_()", ["exec_"]),
    ],
)
def test_the_check_finds_what_it_should(source, found):
    assert list(problems(source)) == found
