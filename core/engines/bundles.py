"""Taking a job's request or answer apart, and rebuilding it in another process or in the other import of ``core``.

A *bundle* is a NamedTuple or a frozen dataclass, defined at the top level of a module of ``core``. It may hold arrays
of numbers or text, numbers, text, None, other bundles, and lists, tuples and dicts of all these.

A value is encoded as a JSON tree and a list of arrays. Numbers, text and None stand for themselves in the tree.
Anything else is a list that starts with a tag::

    ["array", position in the list of arrays]
    ["list", items]    ["tuple", items]    ["dict", pairs of key and value]
    ["bundle", name of the class, fields by name]
"""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .definitions import find, name_of

Value = TypeVar("Value")

_ARRAY_KINDS = "biufU"  # NumPy's codes for booleans, signed and unsigned integers, floats and text


class Encoded(NamedTuple):
    tree: Any
    arrays: list[np.ndarray]  # not copies; an array that the value holds several times is listed once


def encode(value: object) -> Encoded:
    """NumPy's scalars become Python's. Raises ``TypeError``, naming the field, for what cannot be rebuilt."""
    arrays: list[np.ndarray] = []
    position_by_id: dict[int, int] = {}

    def tree_of(part: Any, path: str) -> Any:
        if isinstance(part, np.generic):
            part = part.item()
        if part is None or type(part) in (bool, int, float, str):
            return part
        if type(part) is np.ndarray and part.dtype.kind in _ARRAY_KINDS:
            if id(part) not in position_by_id:
                position_by_id[id(part)] = len(arrays)
                arrays.append(part)
            return ["array", position_by_id[id(part)]]
        if type(part) in (list, tuple):
            return [type(part).__name__, [tree_of(item, path) for item in part]]
        if type(part) is dict:
            return ["dict", [[tree_of(key, path), tree_of(item, f"{path}[{key!r}]")] for key, item in part.items()]]
        if _is_bundle_class(type(part)):
            fields = {name: tree_of(getattr(part, name), f"{path}.{name}") for name in _field_names(part)}
            return ["bundle", name_of(type(part)), fields]
        kind = f"{type(part).__name__} of {part.dtype}" if isinstance(part, np.ndarray) else type(part).__name__
        raise TypeError(f"{path} has the type {kind}, which cannot be sent to or from a job")

    return Encoded(tree_of(value, type(value).__name__), arrays)


def decode(encoded: Encoded, *, compiled: bool = False) -> Any:
    """The value, made of the classes of the caller's import, or of those of the compiled import."""

    def value_of(tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        tag, content = tree[:2]
        if tag == "array":
            return encoded.arrays[content]
        if tag == "list":
            return [value_of(item) for item in content]
        if tag == "tuple":
            return tuple(value_of(item) for item in content)
        if tag == "dict":
            return {value_of(key): value_of(item) for key, item in content}
        bundle_class = find(content, compiled=compiled)
        if not _is_bundle_class(bundle_class):
            raise TypeError(f"{content} is neither a NamedTuple nor a frozen dataclass")
        return bundle_class(**{name: value_of(field) for name, field in tree[2].items()})

    return value_of(encoded.tree)


def rebuild(value: Value, *, compiled: bool = False) -> Value:
    """The same value and the very same arrays, in the classes of the caller's import or of the compiled import.

    Each class exists once in each import, and only the compiled import's methods call compiled kernels.
    """
    return decode(encode(value), compiled=compiled)


def _is_bundle_class(candidate: Any) -> bool:
    if not isinstance(candidate, type):
        return False
    if issubclass(candidate, tuple):
        return hasattr(candidate, "_fields")
    parameters = getattr(candidate, "__dataclass_params__", None)
    return parameters is not None and parameters.frozen


def _field_names(bundle: Any) -> list[str]:
    """The arguments of its constructor."""
    if dataclasses.is_dataclass(bundle):
        return [field.name for field in dataclasses.fields(bundle) if field.init]
    return list(bundle._fields)
