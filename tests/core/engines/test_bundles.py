"""A job's request and answer: what survives the way to another process or to the compiled import, and what may not."""

import json
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from support.instances import Recorder, needs_numba

from viario.core.common.monitor import Note
from viario.core.engines import compiled_import, messages
from viario.core.engines.bundles import Encoded, decode, encode, rebuild
from viario.core.engines.dispatch import run_job
from viario.core.engines.probe import ProbeAnswer, ProbeRequest, probe
from viario.core.engines.searches import Remote


class Outsider(NamedTuple):
    number: int


def through_bytes(value):
    return messages.from_bytes(messages.to_bytes(value))


@pytest.mark.parametrize("cross", [through_bytes, rebuild])
@pytest.mark.parametrize(
    "value",
    [
        None,
        [True, 1, 1.0, 2**70, 0.1 + 0.2, float("inf"), float("nan"), "Zürich\n", None],
        ((), [], {}, (1, [2, (3,)])),
        {1: "a", "1": "b", (2, 3): None},
        ["array", 0],  # looks like a tag
        Note("text", is_warning=True),
        Remote(search_factory=None, request={"notes": [Note("a"), (Note("b"),)]}),  # a frozen dataclass
    ],
    ids=repr,
)
def test_a_value_keeps_its_content_and_its_types(cross, value):
    assert repr(cross(value)) == repr(value)


@pytest.mark.parametrize(
    "array",
    [
        np.arange(6.0).reshape(2, 3).T,
        np.arange(10, dtype=np.int32)[::3],
        np.broadcast_to(np.float32(2), (2, 2)),
        np.zeros((3, 0), np.uint8),
        np.array(1.5),
        np.array([True, False]),
        np.array(["a", "Zürich"]),
    ],
)
def test_a_nested_array_arrives_equal_and_fit_for_a_kernel(array):
    arrived = through_bytes([Note(array)])[0].text
    assert (arrived.dtype, arrived.shape, arrived.tolist()) == (array.dtype, array.shape, array.tolist())
    assert arrived.flags.c_contiguous
    assert arrived.flags.writeable


def test_numpy_scalars_become_python_scalars():
    arrived = through_bytes([np.int32(3), np.float64(0.5), np.bool_(True), np.str_("a")])
    assert repr(arrived) == "[3, 0.5, True, 'a']"


def test_an_array_that_is_held_twice_is_sent_once():
    array = np.arange(10_000.0)
    assert len(messages.to_bytes([array, Note(array)])) < 1.1 * array.nbytes


@pytest.mark.parametrize("field", [{1}, Counter(), np.array([None]), np.ma.array([1]), len, Recorder()], ids=type)
def test_a_field_that_cannot_be_rebuilt_is_named(field):
    with pytest.raises(TypeError, match=r"Remote\.request\['note'\]\.text has the type"):
        encode(Remote(None, {"note": Note(field)}))


def test_a_bundle_from_outside_the_core_is_not_sent():
    with pytest.raises(TypeError, match="Outsider is not defined at the top level of a module of core"):
        encode(Outsider(1))


@pytest.mark.parametrize(
    "name",
    [
        "engines.probe:Path",  # imported from another library
        "engines.probe:platform",
        "engines.probe:probe",  # a function
        "engines.threads:Threads",  # an ordinary class
        "engines.probe:Missing",
    ],
)
def test_only_bundles_of_the_core_are_rebuilt(name):
    with pytest.raises(TypeError, match=name):
        decode(Encoded(["bundle", name, {}], []))


def test_an_array_of_objects_is_not_read_from_bytes():
    header = {"viario": {"kind": "value", "body": ["array", 0], "arrays": [["|O", [1]]]}}
    with pytest.raises(TypeError):
        messages.from_bytes(json.dumps(header).encode() + b"\n" + bytes(8))


def test_bytes_can_be_read_into_the_classes_of_the_compiled_import():
    arrived = messages.from_bytes(messages.to_bytes([Note("a")]), compiled=True)
    assert type(arrived[0]) is compiled_import.module("common.monitor").Note
    assert type(through_bytes(arrived)[0]) is Note


@needs_numba
def test_in_one_process_each_side_gets_its_classes_and_no_array_is_copied(monkeypatch):
    compiled = compiled_import.module("engines.probe")
    array = np.arange(3.0)

    def echo(request, monitor):
        assert type(request) is compiled.ProbeRequest
        assert type(request.libraries[0]) is compiled_import.module("common.monitor").Note
        return compiled.ProbeAnswer({"echo": request.libraries[0]}, "")

    echo.__module__ = compiled.__name__
    monkeypatch.setattr(compiled, "probe", echo)
    monkeypatch.delitem(sys.modules, "qgis", raising=False)
    answer, _ = run_job(probe, ProbeRequest((Note(array),)), "compiled", 0, Recorder())
    assert type(answer) is ProbeAnswer
    assert type(answer.versions["echo"]) is Note
    assert answer.versions["echo"].text is array
