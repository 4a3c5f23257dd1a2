"""What crosses to and from the worker or a cluster: a line of JSON, then the bytes of the arrays that it lists."""

from __future__ import annotations

import io
import json
from typing import IO, Any, NamedTuple

import numpy as np

from .bundles import Encoded, decode, encode


class Message(NamedTuple):
    """To the worker, ``kind`` is a job's name. From it, it is "ready", "note", "progress", "answer" or "error"."""

    kind: str
    body: Any


class Failure(NamedTuple):
    """The body of an "error" message."""

    error_class: str  # a name in ``common.errors``
    text: str


def send(stream: IO[bytes], kind: str, body: object = None) -> None:
    tree, arrays = encode(body)
    header = {"kind": kind, "body": tree, "arrays": [(array.dtype.str, array.shape) for array in arrays]}
    # The first line break ends anything that a start-up script has printed.
    stream.write(b"\n" + json.dumps({"viario": header}).encode() + b"\n")
    for array in arrays:
        stream.write(_bytes_of(np.ascontiguousarray(array)))
    stream.flush()


def receive(stream: IO[bytes], *, compiled: bool = False) -> Message | None:
    """The next message, or None if the other side has gone. ``compiled`` is as in ``bundles.decode``."""
    for line in stream:
        if line.startswith(b'{"viario"') and line.endswith(b"\n"):  # start-up scripts may print other lines
            break
    else:
        return None
    header = json.loads(line)["viario"]
    arrays = []
    for dtype, shape in header["arrays"]:
        array = np.empty(shape, dtype)
        if stream.readinto(_bytes_of(array)) < array.nbytes:  # type: ignore[attr-defined]
            return None
        arrays.append(array)
    body = decode(Encoded(header["body"], arrays), compiled=compiled)
    return Message(header["kind"], body)


def to_bytes(body: object) -> bytes:
    stream = io.BytesIO()
    send(stream, "value", body)
    return stream.getvalue()


def from_bytes(data: bytes, *, compiled: bool = False) -> Any:
    message = receive(io.BytesIO(data), compiled=compiled)
    if message is None:
        raise ValueError("the message is incomplete")
    return message.body


def _bytes_of(array: np.ndarray) -> memoryview:
    """A view of a contiguous array's memory. NumPy refuses this for an array of Python objects."""
    return array.reshape(-1).view(np.uint8).data
