"""docs/python.md, made from the docstrings of viario.core."""

import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

from viario import core

from . import markdown

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python.md"
AREAS = {
    "formats": "Import and export",
    "sample": "Sample data",
    "network": "Networks",
    "zoning": "Zoning",
    "demand": "Demand",
    "traffic": "Traffic",
    "transit": "Public transport",
    "logistics": "Logistics",
    "appraisal": "Appraisal",
    "common": "Progress and errors",
}
_TABLES = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}
_INTRODUCTION = """\
# Python API

Everything in `viario.core`; [Scripting](scripting.md#python) shows how to start. The examples assume
`import pandas as pd` and `from viario.core import *`, and run as tests. `scripts/record` generates this page from the
docstrings."""


def sections(item):
    """A docstring's parts by heading, such as "Args". What stands before the first is under ""."""
    parts = re.split(r"^(\w+):\n(?=    )", inspect.cleandoc(item.__doc__ or ""), flags=re.MULTILINE)
    return {heading: textwrap.dedent(text).strip() for heading, text in zip(["", *parts[1::2]], parts[::2])}


def entries(section):
    """By name, the texts of a section's entries ``name: text``."""
    found = re.findall(r"^\**([\w.]+): (.*(?:\n +.*)*)", section, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def attributes(cls):
    """The public fields and properties."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    properties = [name for name, member in inspect.getmembers(cls) if isinstance(member, (property, cached_property))]
    return [name for name in [*fields, *getattr(cls, "_fields", ()), *properties] if not name.startswith("_")]


def methods(cls):
    return {name: member for name, member in inspect.getmembers(cls, inspect.isfunction) if not name.startswith("_")}


def page():
    items = {name: getattr(core, name) for name in core.__all__}
    by_area = {area: [] for area in AREAS}
    for name in sorted(items, key=lambda name: (inspect.isclass(items[name]), name)):
        by_area[items[name].__module__.split(".")[2]].append(name)
    parts = [_INTRODUCTION, markdown.table(("Area", "Names"), [(AREAS[area], _links(by_area[area])) for area in AREAS])]
    for area, names in by_area.items():
        parts.append(f"## {AREAS[area]}")
        for name in names:
            parts += _describe(name, items[name])
    return "\n\n".join(parts) + "\n"


def _title(name):
    """A class and a function may differ only in their capitals, which an anchor does not have."""
    return f"class {name}" if name[0].isupper() else name


def _links(names):
    return ", ".join(f"[`{name}`](#{_title(name).lower().replace(' ', '-')})" for name in names)


def _describe(name, item):
    parts = [f"### {_title(name)}"]
    if not inspect.isclass(item):
        parts.append(f"```\n{textwrap.fill(name + _signature(item), 116, subsequent_indent='    ')}\n```")
    for heading, text in sections(item).items():
        if heading in _TABLES:
            rows = [(f"`{entry}`", _prose(meaning).replace("|", r"\|")) for entry, meaning in entries(text).items()]
            parts.append(markdown.table((_TABLES[heading], "Meaning"), rows))
        elif heading.startswith("Example"):
            parts.append(f"```pycon\n{text}\n```")
        else:
            parts.append(f"**{heading}.** {_prose(text)}" if heading else _prose(text))
    if inspect.isclass(item) and methods(item):
        rows = [(f"`{method}{_signature(body)}`", _summary(body)) for method, body in methods(item).items()]
        parts.append(markdown.table(("Method", "Meaning"), rows))
    return parts


def _signature(function):
    """Without annotations, whose spelling depends on the version of Python."""
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    return str(inspect.Signature(bare))


def _summary(method):
    return _prose(" ".join(sections(method)[""].split()))


def _prose(text):
    return text.replace("``", "`")
