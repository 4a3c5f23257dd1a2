"""The path file, from which a later assignment starts: a zip of NumPy arrays, with no pickle in it.

It names links by what survives an edit of the roads: their nodes' ids, or else their ends' coordinates.
"""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray, concatenated_ranges, offsets
from ...common.errors import InputError
from ...common.files import FilePath, atomic_write
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.wording import count
from ...network.network import Network
from .model import TrafficModel
from .problem import PathList

FORMAT, VERSION = "viario paths", 1
_MOST_BYTES = 8 << 30  # unpacked


class SavedPaths(NamedTuple):
    """Path i has the links ``links[first[i]:first[i + 1]]``, which are places in ``link_names``."""

    link_names: np.ndarray
    zone_names: np.ndarray
    class_names: np.ndarray
    origin: IntArray  # by path: a place in ``zone_names``
    destination: IntArray
    path_class: IntArray
    flow: FloatArray  # in car equivalents
    first: IntArray
    links: IntArray

    def write(self, path: FilePath) -> None:
        """Write the file whole, or leave what was there."""
        with atomic_write(path) as draft, draft.open("wb") as stream:
            np.savez(stream, format=FORMAT, version=VERSION, **self._asdict())


def _link_names(net: Network) -> np.ndarray:
    """Parallel links are told apart by their order."""
    if net.nodes.lookup is not None:
        nodes = np.array([id_key(node) for node in net.nodes.ids.tolist()], object)
    else:
        nodes = np.array([f"{x:.9g} {y:.9g}" for x, y in net.nodes.xy.tolist()], object)
    ends = pd.Series(nodes[net.column("tail")] + ">" + nodes[net.column("head")])
    return (ends + "#" + ends.groupby(ends).cumcount().astype(str)).to_numpy(str)


def _zone_names(model: TrafficModel) -> np.ndarray:
    return np.array([id_key(name) for name in model.ids.values().tolist()], str)


def saved_paths(model: TrafficModel, paths: PathList) -> SavedPaths:
    row, is_link = model.order[paths.pair], paths.links < len(model.graph.links)
    return SavedPaths(
        _link_names(model.net)[model.graph.links],
        _zone_names(model),
        np.array(model.classes.names, str),
        model.demand.origin[row].astype(np.int32),
        model.demand.destination[row].astype(np.int32),
        model.pair_class[row].astype(np.int32),
        paths.flow,
        offsets(is_link)[paths.first],
        paths.links[is_link].astype(np.uint16 if len(model.graph.links) < 2**16 else np.uint32),
    )


def read_paths(path: FilePath) -> SavedPaths:
    name, remedy = f"Warm start: {Path(path).name}", "Use a file that Assign traffic saved, or start without one."
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"{name} unpacks to over {_MOST_BYTES >> 30} GiB. {remedy}")
        with np.load(path, allow_pickle=False) as arrays:
            if "format" not in arrays or str(arrays["format"]) != FORMAT:
                raise InputError(f"{name} is no path file of Viario's. {remedy}")
            if int(arrays["version"]) > VERSION:
                raise InputError(f"{name} is from a later Viario (format {arrays['version']}). Update the plugin.")
            saved = SavedPaths(*(arrays[field] for field in SavedPaths._fields))
    except FileNotFoundError:
        raise InputError(f"{name} is not there. Check the path.") from None
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(f"{name} is damaged, or is no path file of Viario's. {remedy}") from None
    if not _is_sound(saved):
        raise InputError(f"{name} is damaged: its parts do not fit together. {remedy}")
    return saved


def _is_sound(saved: SavedPaths) -> bool:
    if not all(
        own.ndim == 1 and own.dtype.kind in kinds for own, kinds in zip(saved, ["U"] * 3 + ["i"] * 3 + ["f", "i", "u"])
    ):
        return False
    numbered = zip(saved[3:6] + saved[8:], (saved.zone_names, saved.zone_names, saved.class_names, saved.link_names))
    return bool(
        {len(own) for own in saved[3:7]} == {len(saved.first) - 1}
        and all(own.min(initial=0) >= 0 and own.max(initial=0) < max(len(names), 1) for own, names in numbered)
        and (saved.first[0], saved.first[-1]) == (0, len(saved.links))
        and (np.diff(saved.first) > 0).all()
        and ((saved.flow > 0) & (saved.flow < np.inf)).all()
    )


def starting_paths(model: TrafficModel, saved: SavedPaths, monitor: Monitor) -> PathList:
    """The saved paths that are still lawful routes of some pair, with the edges that turn from link to link."""
    graph, demand, size = model.graph, model.demand, len(model.ids)
    edge = pd.Index(_link_names(model.net)[graph.links]).get_indexer(saved.link_names)
    zone = pd.Index(_zone_names(model)).get_indexer(saved.zone_names)
    kind = pd.Index(model.classes.names).get_indexer(saved.class_names)
    kind = 0 * kind if len(kind) == len(model.classes.names) == 1 else kind
    ends = kind[saved.path_class], zone[saved.origin], zone[saved.destination]
    codes = pd.Index(((model.pair_class * size + demand.origin) * size + demand.destination)[model.order])
    pair = codes.get_indexer(np.where(np.min(ends, axis=0) >= 0, (ends[0] * size + ends[1]) * size + ends[2], -1))
    kept = np.flatnonzero(pair >= 0)
    kept = kept[np.argsort(pair[kept], kind="stable")]
    parts = []
    for some in np.array_split(kept, 1 + len(saved.links) // 2_000_000):
        monitor.check()
        sizes = np.diff(saved.first)[some]
        parts.append(
            _lawful(
                model,
                pair[some],
                saved.flow[some],
                sizes,
                edge[saved.links[concatenated_ranges(saved.first[some], sizes)]],
            )
        )
    pair, flow, sizes, links = map(np.concatenate, zip(*parts))
    if len(saved.flow) and not len(pair):
        raise InputError(
            "Warm start: none of the file's paths is a route here, so it is from another network, other zones or "
            "other classes. Choose the right file, or start without one."
        )
    monitor.info(
        f"Warm start: {len(pair):,} of {count(len(saved.flow), 'saved path')} still serve, for "
        f"{len(np.unique(pair)):,} of {count(len(codes), 'pair')}."
    )
    return PathList(pair, flow, offsets(sizes), links)


def _lawful(
    model: TrafficModel, pair: IntArray, flow: FloatArray, sizes: IntArray, links: IntArray
) -> tuple[IntArray, FloatArray, IntArray, IntArray]:
    """A path has one more place than links, and each place may need an edge before it: a turn, a start or an end."""
    problem, real, first = model.problem, len(model.graph.links), offsets(sizes + 1)
    step, is_end = np.full(first[-1], -1), np.zeros(first[-1], bool)
    is_end[first[1:] - 1] = True
    step[~is_end] = links
    reached, wanted = np.roll(problem.head[step], 1), problem.tail[step]
    reached[first[:-1]], wanted[is_end] = problem.origin[pair], problem.destination[pair]
    gaps, owner = np.flatnonzero(reached != wanted), np.repeat(np.arange(len(pair)), sizes + 1)
    others = pd.Index(problem.tail[real:] * problem.node_count + problem.head[real:])
    bridge = others.get_indexer(reached[gaps] * problem.node_count + wanted[gaps])
    is_broken = (step < 0) & ~is_end
    is_broken[gaps[bridge < 0]] = True
    if np.isinf(problem.extra).any():
        is_broken |= ~is_end & np.isinf(problem.extra[problem.classes()[pair][owner], step])
    is_kept = np.bincount(owner[is_broken], minlength=len(pair)) == 0
    step, owner = np.insert(step, gaps, real + bridge), np.insert(owner, gaps, owner[gaps])
    used = (step >= 0) & is_kept[owner]
    return (
        pair[is_kept],
        flow[is_kept],
        np.bincount(owner[used], minlength=len(pair))[is_kept],
        step[used].astype(np.uint32),
    )
