"""The public surface as names by subject, and its record, which can only grow."""

import dataclasses
import inspect
from pathlib import Path

from viario import core

from .running import algorithms

RECORD = Path(__file__).parents[1] / "surface.txt"
_HEADING = "# What users' models and scripts rely on. scripts/record adds to it; nothing is ever taken out.\n"
_REQUIRED = " requires"  # the one kind of subject under which a new name breaks callers, and a lost one does not


def of_algorithms():
    surface = {}
    for algorithm in algorithms().values():
        subject = algorithm.id()
        parameters = algorithm.parameterDefinitions()
        surface[f"{subject} parameters"] = {f"{item.name()}={item.type()}" for item in parameters}
        surface[f"{subject} outputs"] = {f"{item.name()}={item.type()}" for item in algorithm.outputDefinitions()}
        surface[subject + _REQUIRED] = {item.name() for item in parameters if is_required(item)}
        surface |= {
            f"{subject} {item.name()} values": set(item.options()) for item in parameters if item.type() == "enum"
        }
    return surface


def is_required(parameter):
    return not parameter.flags() & parameter.Flag.FlagOptional and parameter.defaultValue() is None


def of_columns(name, layers):
    """``fid`` is the GeoPackage's own."""
    return {
        f"viario:{name} {output} columns": set(layer.fields().names()) - {"fid"}
        for output, layer in layers.items()
        if not output.endswith("/layer_styles")
    }


def of_core():
    surface = {"core names": set(core.__all__)}
    for name in core.__all__:
        item = getattr(core, name)
        subject = f"core.{name}"
        if not inspect.isclass(item):
            surface |= _signature(subject, item)
            continue
        members = {member for member in dir(item) if not member.startswith("_")} - {*dir(Exception), *dir(tuple)}
        if dataclasses.is_dataclass(item):
            members |= {field.name for field in dataclasses.fields(item) if not field.name.startswith("_")}
        surface[f"{subject} attributes"] = members | set(getattr(item, "_fields", ()))
        if issubclass(item, Exception):
            surface[f"{subject} bases"] = {base.__name__ for base in item.__mro__[1:-2]}
        if name.endswith("Settings"):  # the other classes are only handed out
            surface |= _signature(subject, item)
        for member in members:
            if inspect.isfunction(method := getattr(item, member, None)):
                surface |= _signature(f"{subject}.{member}", method)
    return surface


def _signature(subject, function):
    """An argument that can be given by position is recorded with that."""
    item = [argument for argument in inspect.signature(function).parameters.values() if argument.name != "self"]
    named = [argument for argument in item if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)]
    places = {f"{one.name}@{at}" for at, one in enumerate(named, 1) if one.kind != one.KEYWORD_ONLY}
    return {
        f"{subject} arguments": {str(one).split(":")[0] if one not in named else one.name for one in item} | places,
        subject + _REQUIRED: {argument.name for argument in named if argument.default is argument.empty},
    }


def recorded():
    lines = RECORD.read_text(encoding="utf-8").splitlines()[1:]
    return {subject: set(filter(None, names.split("\t"))) for subject, _, names in (n.partition("\t") for n in lines)}


def breaks(old, new):
    """What worked with the old surface and does not with the new."""
    found = []
    for subject, names in old.items():
        if subject not in new:
            found.append(f"{subject}: gone")
        elif subject.endswith(_REQUIRED):
            found += [f"{subject}: now also {name}" for name in sorted(new[subject] - names)]
        else:
            found += [f"{subject}: {name} is gone" for name in sorted(names - new[subject])]
    return found


def merged(old, new):
    both = old | new
    for subject in old.keys() & new.keys():
        both[subject] = old[subject] & new[subject] if subject.endswith(_REQUIRED) else old[subject] | new[subject]
    return both


def write(surface):
    lines = ("\t".join([subject, *sorted(names)]) + "\n" for subject, names in sorted(surface.items()))
    RECORD.write_text(_HEADING + "".join(lines), encoding="utf-8")
