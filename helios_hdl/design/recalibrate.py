"""From a new error model to the writes that give a running decoder its weights.

The decoder is known only by its manifest, which is called `hardware` here. A model that differs in more than
its probabilities is refused.
"""

from collections import defaultdict
from dataclasses import replace
from math import lcm
from os import PathLike
from statistics import fmean
from typing import Any

import numpy as np

from ..base.arguments import checked
from ..base.bits import ones_of
from ..base.errors import HeliosError, require_instance, warn
from ..graph.faults import BOUNDARY
from ..graph.graph import Edge, Graph, LoadedGraph, as_loaded
from ..graph.stim.loops import USUAL_MULTIPLE, longest_loop
from ..graph.weights import Chance, choose_scale, round_weights
from ..mapping.fold.endings import looped
from .manifest.reader import other_endings, read_manifest
from .payloads.listing import FoldedListing
from .recalibrate_processor import processor_writes


def _refuse(reason: str) -> HeliosError:
    return HeliosError(f"The new model {reason}. Weights cannot express that: generate the decoder again.")


def _require_wired(edge: Edge, observables: list[int] | None) -> None:
    """Refuse an edge on which the hardware flips other `observables`. None means that it lacks the edge."""
    name = f"D{edge.u} to " + ("the boundary" if edge.v == BOUNDARY else f"D{edge.v}")
    if observables is None:
        raise _refuse(f"has an edge from {name}, which the hardware lacks")
    if sorted(observables) != ones_of(edge.observables):
        raise _refuse(f"flips other observables on the edge from {name}")


def _require_size(graph: LoadedGraph, detectors: int, observables: int) -> None:
    if (graph.num_detectors, graph.num_observables) != (detectors, observables):
        raise _refuse(
            f"has {graph.num_detectors} detectors and {graph.num_observables} observables, and the nearest "
            f"experiment that the hardware has is of {detectors} and {observables}"
        )


def _require_assumed(graph: LoadedGraph, hardware: dict[str, Any], ours: set[Any], theirs: set[Any]) -> None:
    if ours != theirs or ones_of(graph.assumed_observables) != sorted(hardware["assumed_observables"]):
        raise _refuse("has other errors with a probability above 0.5")


def _dedicated(hardware: dict[str, Any], graph: LoadedGraph) -> list[dict[str, int]]:
    """The fields of each write for the dedicated array."""
    _require_size(graph, hardware["detectors"], hardware["observables"])
    wired: dict[Any, Any] = {(*edge["detectors"], BOUNDARY)[:2]: edge for edge in hardware["edges"]}
    for edge in graph.edges:
        _require_wired(edge, wired.get(edge[:2], {}).get("observables"))
    assumed = {ends for ends, edge in wired.items() if edge["assumed"]}
    _require_assumed(graph, hardware, {edge[:2] for edge in graph.edges if edge.assumed}, assumed)

    most = hardware["max_weight"]
    # Hints are wired in, so the weights beside them keep their scale, and leave out the hints' share.
    shares = dict(zip(wired, hardware.get("hint_shares") or (), strict=False))
    scale = hardware["scale"] if hardware["passes"] > 1 or shares else None
    if scale is None and graph.heralds:
        # Heralds have a say in the scale, and they are not among the edges.
        scale = replace(graph, max_weight=most).reloaded(graph.origin, folded=False).scale
    unhinted = {edge[:2]: edge.chance(shares.get(edge[:2], 0)) for edge in graph.edges}
    scale = choose_scale(unhinted.values(), most) if scale is None else scale
    weights = dict(zip(unhinted, round_weights(unhinted.values(), scale, most), strict=True))
    return [{"edge": index, "weight": weights.get(ends, most)} for index, ends in enumerate(wired)]


#: The probabilities that a model gives each (kind, slot), one for each round of that kind.
_Chances = dict[tuple[int, int], list[float]]


def _fitted(listed: dict[str, Any], graph: LoadedGraph) -> LoadedGraph | None:
    """The new model at a count of its loop that ends as the `listed` experiment does, if there is one."""
    repeats = listed["streaming"]["repeats"]
    if FoldedListing.with_width(listed, graph).width == graph.num_detectors:
        return graph
    # Only where a period has several iterations can the count be to blame.
    if not repeats or not (listed.get("other_endings") or repeats[0]["period"] > 1):
        return None
    program = looped(graph)
    loop = graph.main_loop or longest_loop(program)
    if not loop or repeats[0]["detectors"] % loop.detectors:
        return None
    period = repeats[0]["detectors"] // loop.detectors
    missing = (FoldedListing(listed, None).width - program.num_detectors) % (period * loop.detectors)
    count = loop.times + missing // loop.detectors
    found = graph.at_count(count, program, multiple=lcm(USUAL_MULTIPLE, period))
    return found if found and FoldedListing.with_width(listed, found).width == found.num_detectors else None


def _gather(listed: dict[str, Any], graph: LoadedGraph, wired: list[Any], chances: _Chances) -> None:
    """Add the probabilities of one experiment. `wired` has the two ends of each slot."""
    listing = FoldedListing.with_width(listed, graph)
    table = listed["table"]
    _require_size(graph, listing.width, listed["observables"])
    kinds = listing.kinds().tolist()
    sites = listing.detectors.shape[1]
    position = {d: place for place, d in enumerate(listing.detectors.ravel().tolist()) if d >= 0}
    slot_of = {ends: slot for slot, ends in enumerate(wired)}

    assumed = set()
    for edge in graph.edges:
        near, *far = sorted(position.get(end, -1) for end in edge[:2] if end != BOUNDARY)
        k, site = divmod(near, sites)
        kind = kinds[k]
        slot = slot_of.get((site, far[0] - k * sites if far else BOUNDARY), -1)
        has = near >= 0 and slot >= 0 and table[kind]["weights"][slot]
        _require_wired(edge, table[kind]["observables"][slot] if has else None)
        shares = table[kind].get("hint_shares")
        chances[kind, slot].append(edge.chance(shares[slot] if shares else 0)[0])
        assumed |= {(k, slot)} if edge.assumed else set()
    expected = {(k, slot) for k, kind in enumerate(kinds) for slot in table[kind]["assumed"]}
    _require_assumed(graph, listed, assumed, expected)


def _scale(hardware: dict[str, Any], means: dict[tuple[int, int], Chance]) -> float:
    """The scale that `generate` would choose. It counts each distinct round once, measurements aside."""
    # Hints and the offsets of soft values are wired in, on the old scale.
    if "hint_shares" in hardware["table"][0] or hardware.get("soft_cuts"):
        return hardware["scale"]
    distinct = {}
    for kind, entry in enumerate(hardware["table"]):
        row = np.array(
            [means.get((kind, slot), [-1])[0] for slot in range(len(entry["weights"]))], np.float32
        )
        distinct[row.tobytes(), str(entry["observables"]), str(entry["assumed"])] = kind
    counted = (chance for (kind, _), chance in means.items() if kind in distinct.values())
    return choose_scale(counted, hardware["max_weight"])


def _names_of_slots(hardware: dict[str, Any]) -> dict[int, list[dict[str, int]]]:
    """The fields by which writes name each slot. With tiles, it has a name for each pass that decodes it."""
    if not (tiles := hardware.get("tiles")):
        return {slot: [{"edge": slot}] for slot in range(len(hardware["table"][0]["weights"]))}
    names = defaultdict(list)
    for tile, row in enumerate([*tiles["slots"], *(hardware.get("first_pass_tiles") or {}).get("slots", ())]):
        for edge, slot in enumerate(row):
            names[slot].append({"tile": tile, "edge": edge})
    return names


def _folded(hardware: dict[str, Any], graph: LoadedGraph) -> list[dict[str, int]]:
    """The fields of each write for the folded core. A kind gets the mean probabilities of its rounds."""
    table, most = hardware["table"], hardware["max_weight"]
    wired = [(*edge["detectors"], BOUNDARY)[:2] for edge in hardware["edges"][: len(table[0]["weights"])]]
    endings = [(listed, _fitted(listed, graph)) for listed in (hardware, *other_endings(hardware))]
    found = [(listed, fitted) for listed, fitted in endings if fitted] or [(hardware, graph)]
    chances: _Chances = defaultdict(list)
    for listed, fitted in found:
        _gather(listed, fitted, wired, chances)

    means = {
        (kind, slot): (fmean(each), wired[slot][1] == BOUNDARY) for (kind, slot), each in chances.items()
    }
    weights = dict(zip(means, round_weights(means.values(), _scale(hardware, means), most), strict=True))
    shown = {kind for listed, _ in found for kind in listed["kinds"]}
    if unshown := {kind for listed, _ in endings for kind in listed["kinds"]} - shown:
        warn(
            f"The new model has no loop, and so does not show {len(unshown)} kind(s) of round that end runs "
            "of other lengths. Those get no writes. To recalibrate them too, give a circuit with a REPEAT."
        )
    names = _names_of_slots(hardware)
    return [
        {"kind": kind, **name, "weight": weights.get((kind, slot), most)}
        for kind, entry in enumerate(table)
        if kind not in unshown
        for slot in np.flatnonzero(entry["weights"]).tolist()
        for name in names[slot]
    ]


def _applied(writes: list[dict[str, int]]) -> list[dict[str, int]]:
    return [*writes[:-1], *(write | {"apply": 1} for write in writes[-1:])]


def writes_for(hardware: dict[str, Any], graph: LoadedGraph) -> list[int]:
    """As `weight_writes`, from a manifest that was read already."""
    fields = hardware["config"]["fields"]
    if hardware.get("processor"):
        writes = _applied(processor_writes(hardware, graph))
    elif hardware.get("table"):
        writes = _applied(_folded(hardware, graph))
    else:
        writes = _dedicated(hardware, graph)
    return [sum(value << fields[name]["offset"] for name, value in write.items()) for write in writes]


def read_adjustable(manifest: str | PathLike[str]) -> dict[str, Any]:
    """Read a manifest, and refuse it unless its decoder has run-time weights."""
    hardware = read_manifest(manifest)
    if hardware["config"] is None:
        raise HeliosError(f"The decoder of {manifest} has fixed weights. Generate it with --runtime-weights.")
    return hardware


@checked
def weight_writes(manifest: str | PathLike[str], graph: Graph) -> list[int]:
    """The `config` payloads that give the decoder of a `manifest` the weights of a new `graph`.

    There is one for each edge of the hardware, and an edge that `graph` lacks gets the maximum weight. A
    folded core has an edge for each slot of each kind, and its last write applies them all. A processor has
    one for each slot of each cell, and there an edge that `graph` lacks gets the design's own weight.
    """
    require_instance(graph, Graph)
    return writes_for(read_adjustable(manifest), as_loaded(graph))
