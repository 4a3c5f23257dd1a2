"""A search's state, which is all that it needs to go on: in another process, or from a checkpoint file."""

from __future__ import annotations

import hashlib
import json
import math
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...engines.messages import Payload
from .judges import Judge, Verdict
from .rules import Rules

FORMAT, VERSION = "viario street design checkpoint", 1
LEAST_GAIN = 2e-5  # of the total; less could be the equilibrium's error
_IDLE_EQUILIBRIUM = 10  # an equilibrium that was sought before counts as so many idle steps
_MOST_SEEN, _MOST_BYTES = 200_000, 1 << 30


def as_text(layout: IntArray) -> str:
    return (layout.astype(np.uint8) + ord("0")).tobytes().decode()


def as_layout(text: str) -> IntArray:
    return np.frombuffer(text.encode(), np.uint8).astype(np.int64) - ord("0")


@dataclass
class Progress:
    """Layouts are text, with a digit for each street. It holds nothing that JSON cannot."""

    current: str
    best: str
    best_total: float = math.inf
    tried: int = 0  # layouts whose equilibrium was sought
    epochs: int = 0
    idle: int = 0  # steps since a new layout was met
    seconds: float = 0.0
    history: list[list[float]] = field(default_factory=list)  # tried, seconds and the best total, when that fell
    seen: dict[str, float] = field(default_factory=dict)  # by a layout's digest: its total
    own: dict[str, Any] = field(default_factory=dict)  # the method's

    @property
    def is_exhausted(self) -> bool:
        """A small network soon has no new layout to offer."""
        return self.idle > 150 * len(self.current)


class Search:
    """One epoch of a search. It starts cold, so that its course depends on nothing but the progress so far."""

    screens = False  # whether an equilibrium may be given up early

    def __init__(
        self, judge: Judge, rules: Rules, progress: Progress, rng: np.random.Generator, monitor: Monitor
    ) -> None:
        self.judge, self.rules, self.progress, self.rng, self.monitor = judge, rules, progress, rng, monitor
        self._started = time.perf_counter() - progress.seconds
        self._last: tuple[IntArray, Verdict] | None = None
        self.settle(as_layout(progress.current), judge.verdict(as_layout(progress.current), None, judge.search_gap))

    def step(self) -> None:
        raise NotImplementedError

    def advance(self, quota: float, deadline: float) -> None:
        while self.progress.tried < quota and time.perf_counter() < deadline and not self.progress.is_exhausted:
            self.monitor.check()
            self.progress.idle += 1
            self.step()
        self.progress.epochs, self.progress.seconds = self.progress.epochs + 1, time.perf_counter() - self._started

    def total_of(self, layout: IntArray, beyond: float) -> float:
        """Infinite for an unlawful layout, and perhaps rough above ``beyond``."""
        progress, key = self.progress, hashlib.blake2b(as_text(layout).encode(), digest_size=8).hexdigest()
        if (known := progress.seen.get(key)) is not None and known >= beyond:
            return known
        if len(progress.seen) >= _MOST_SEEN:
            progress.seen.clear()
        if known is None and not self.rules.is_lawful(layout):
            return progress.seen.setdefault(key, math.inf)
        verdict = self.judge.verdict(layout, self.verdict, self.judge.search_gap, beyond if self.screens else math.inf)
        self._last, progress.seen[key] = (layout, verdict), verdict.total
        progress.tried += known is None
        progress.idle = 0 if known is None else progress.idle + _IDLE_EQUILIBRIUM
        if verdict.gap <= self.judge.search_gap:  # the time may be up before the search goes there
            self._note(layout, verdict.total)
        return verdict.total

    def go_to(self, layout: IntArray) -> None:
        """Make a lawful layout the current one."""
        if self._last is not None and self._last[0] is layout and self._last[1].gap <= self.judge.search_gap:
            self.settle(layout, self._last[1])
        else:
            self.progress.idle += _IDLE_EQUILIBRIUM
            self.settle(layout, self.judge.verdict(layout, self.verdict, self.judge.search_gap))

    def settle(self, layout: IntArray, verdict: Verdict) -> None:
        self.layout, self.verdict, self.progress.current = layout, verdict, as_text(layout)
        self._note(layout, verdict.total)

    def _note(self, layout: IntArray, total: float) -> None:
        progress = self.progress
        if total < progress.best_total * (1 - LEAST_GAIN):
            progress.best, progress.best_total = as_text(layout), total
            progress.history.append([progress.tried, time.perf_counter() - self._started, total])

    @property
    def bar(self) -> float:
        """What a neighbour must get under to be better."""
        return self.verdict.total * (1 - LEAST_GAIN)


def fingerprint(payload: Payload, *more: object) -> str:
    """Of the inputs. Numbers count to six digits, which libraries' versions agree on."""
    digest = hashlib.sha256(json.dumps(more).encode())
    for name in ("tail", "head", "origin", "destination", "street", "is_open", "allowed", "approach", "phase"):
        digest.update(payload[name].astype(np.int64).tobytes())
    for name in ("trips", "minutes", "room", "fixed", "scale", "power", "preload"):
        digest.update(" ".join(map("{:.5e}".format, payload[name].ravel().tolist())).encode())
    return digest.hexdigest()


def write_checkpoint(path: str, inputs: str, searches: list[Progress]) -> None:
    """Whole or not at all, even if the process is killed."""
    content = {"format": FORMAT, "version": VERSION, "inputs": inputs, "searches": [vars(own) for own in searches]}
    draft = Path(f"{path}.part")
    try:
        draft.write_text(json.dumps(content), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Checkpoint: {path} cannot be written ({error.strerror}). Choose another place.") from None


def read_checkpoint(path: str, inputs: str, rules: Rules) -> list[dict[str, Any]]:
    """The searches' progress; none if there is no file yet."""
    name, remedy = f"Checkpoint: {Path(path).name}", "Choose another file, or delete it to start afresh."
    if not Path(path).exists():
        return []
    try:
        content = json.loads(Path(path).read_text(encoding="utf-8")) if Path(path).stat().st_size < _MOST_BYTES else {}
        if content["format"] != FORMAT:
            raise KeyError(FORMAT)
        if content["version"] > VERSION:
            raise InputError(f"{name} is from a later Viario (format {content['version']}). Update the plugin.")
        if content["inputs"] != inputs:
            raise InputError(f"{name} is from other roads, demand or settings, or another method or seed. {remedy}")
        searches = [Progress(**own) for own in content["searches"]]
        for layout in (as_layout(text) for own in searches for text in (own.current, own.best)):
            if (
                len(layout) != len(rules.today)
                or not rules.allowed[np.arange(len(layout)), layout].all()
                or not rules.is_lawful(layout)
            ):
                raise KeyError(FORMAT)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError(f"{name} is damaged, or is no checkpoint of Viario's. {remedy}") from None
    return [asdict(own) for own in searches]
