"""What crosses the pipes to and from the worker: a line of JSON, then the bytes of the arrays it lists."""

from __future__ import annotations

import json
from typing import IO, Any, Callable, NamedTuple, TypeVar

import numpy as np

Payload = dict[str, Any]  # each value is a numeric array, or anything JSON can hold
Bundle = TypeVar("Bundle")


class Message(NamedTuple):
    kind: str
    payload: Payload


def from_payload(bundle: Callable[..., Bundle], payload: Payload, **parts: Any) -> Bundle:
    """A named tuple whose fields are the payload's entries of the same names, or else the given parts."""
    return bundle(*({**payload, **parts}[name] for name in bundle._fields))  # type: ignore[attr-defined]


def send(stream: IO[bytes], kind: str, payload: Payload) -> None:
    arrays = {name: np.ascontiguousarray(v) for name, v in payload.items() if isinstance(v, np.ndarray)}
    header = {
        "kind": kind,
        "values": {name: value for name, value in payload.items() if name not in arrays},
        "arrays": [(name, array.dtype.str, array.shape) for name, array in arrays.items()],
    }
    stream.write(b"\n" + json.dumps({"viario": header}, default=lambda number: number.item()).encode() + b"\n")
    for array in arrays.values():
        stream.write(array.reshape(-1).view(np.uint8).data)
    stream.flush()


def receive(stream: IO[bytes]) -> Message | None:
    """The next message, or None if the other side has gone."""
    for line in stream:
        if line.startswith(b'{"viario"') and line.endswith(b"\n"):  # start-up scripts may print
            break
    else:
        return None
    header = json.loads(line)["viario"]
    payload = header["values"]
    for name, dtype, shape in header["arrays"]:
        size = np.dtype(dtype).itemsize * int(np.prod(shape))
        data = stream.read(size)
        if len(data) < size:
            return None
        payload[name] = np.frombuffer(data, dtype).reshape(shape).copy()
    return Message(header["kind"], payload)
