"""Making the manifest: all that an engineer needs to wire a decoder. docs/manifest.md lists its keys."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict
from functools import singledispatch
from typing import Any, NamedTuple

from ...base.bits import ones_of
from ...graph.faults import BOUNDARY
from ...graph.graph import Edge
from ...mapping.tiles.tile import Tile
from ..payloads.listing import as_rows, listing_of
from ..payloads.ports import describe
from ..plans.bound import most_cycles
from ..plans.dedicated import ArrayPlan, WindowPlan
from ..plans.folded import FoldedPlan
from ..plans.incremental import WAITING, TwoPassPlan
from ..plans.plan import Plan, levels_below_root
from ..plans.processor import ProcessorPlan
from .file import FORMAT
from .fingerprint_input import written_out
from .register_map import describe_registers

DEFAULT_TOP = "helios_decoder"
#: A streaming experiment longer than this is listed by a few rounds, as a short one is.
_MOST_LISTED_ROUNDS = 4096
#: What each released schedule of the incremental solver adds to a fingerprint, newest first. They all have
#: the same ports and rules of growth, but break ties in their own ways. The last is that of commit 1d52836.
_INCREMENTAL_SCHEDULES: list[list[str]] = [["pauses by flags"], []]
_KEYS_OF_SOME_CORES = ("table", "other_endings", "tiles", "first_pass_tiles", "processor", "qubits")


class _CorePart(NamedTuple):
    """What one core puts into the manifest."""

    keys: dict[str, Any]
    #: What the fingerprint is a digest of. Its form is fixed.
    identity: list[Any]
    #: Whether the manifest can list the beats of the design's own length.
    has_length: bool = False


def _common_keys(plan: Plan, edges: Iterable[Edge]) -> dict[str, Any]:
    return {
        "pe": plan.config.pe,
        "max_weight": plan.offered_hints.graph.max_weight,
        "control_levels": plan.tree_delay + 1,
        "passes": plan.passes,
        "assumed_observables": ones_of(plan.offered_hints.graph.assumed_observables),
        "edges": [
            {
                "detectors": [edge.u] if edge.v == BOUNDARY else [edge.u, edge.v],
                "weight": edge.weight,
                "observables": ones_of(edge.observables),
                "assumed": edge.assumed,
            }
            for edge in edges
        ],
    }


@singledispatch
def _core_part(plan: Plan) -> _CorePart:
    raise NotImplementedError


@_core_part.register
def _array_part(plan: ArrayPlan) -> _CorePart:
    graph = plan.array
    keys = _common_keys(plan, graph.edges)
    identity: list[Any] = [
        keys | {"control_levels": 1 + levels_below_root(len(graph.wired), plan.config.fan_in)},
        plan.late_hints,
        plan.ports.description | {"beats": graph.rounds, "detectors": graph.num_detectors},
    ]
    identity += filter(None, [plan.early_hints, plan.confidence_limit])
    if plan.config.runtime_weights and plan.offered_hints.shares:
        keys["hint_shares"] = list(plan.offered_hints.shares)
    return _CorePart(keys, identity)


@_core_part.register
def _(plan: WindowPlan) -> _CorePart:
    keys, identity, _ = _array_part(plan)
    variants = [sorted(own.items()) for own in plan.window.variants]
    return _CorePart(
        keys, [*identity, variants], plan.window.head + plan.window.tail < (plan.config.length or 0)
    )


@_core_part.register
def _folded_part(plan: FoldedPlan) -> _CorePart:
    table = plan.table
    seams = plan.table.seams
    keys = _common_keys(plan, plan.window_edges(plan.places if plan.config.correction else 1))
    keys["table"] = []
    for number, (kind, k) in enumerate(zip(table.kinds, table.example, strict=True)):
        entry = {
            "first": seams.before[number] == seams.start,
            "last": seams.after[number] == seams.end,
            "next": [other for other, seam in enumerate(seams.before) if seam == seams.after[number]],
            "weights": [weight or None for weight in kind.weights],
            "observables": list(map(ones_of, kind.observables)),
            "assumed": [slot for slot, assumed in enumerate(kind.assumed) if assumed],
        }
        if plan.config.runtime_weights and table.hints.shares:
            entry["hint_shares"] = table.by_slot(k, table.hints.shares, 0)
        keys["table"].append(entry)
    keys["other_endings"] = [
        {
            "detectors": ending.layout.graph.num_detectors,
            "beats": as_rows(ending.layout.detectors.tolist()),
            "kinds": kinds,
            "repeats": [repeat._asdict() for repeat in ending.repeats],
        }
        for ending, kinds in zip(plan.endings, table.experiments, strict=True)
        if ending.layout is not plan.layout
    ]
    sizes = [plan.window, plan.commit, plan.config.fifo_depth, plan.passes, plan.confidence_limit]
    payloads = [plan.ports.description[key] for key in ("syndrome", "result", "config")]
    wiring: list[Any] = [plan.layout.slots, table.kinds, seams, plan.early_hints, plan.late_hints]
    if plan.config.tile:
        keys["tiles"] = _tiles(plan.tile)
    if plan.is_tiled:
        wiring.append(list(plan.tile.seats.items()))
    if plan.config.soft_bits:
        wiring += [plan.levels.cuts, plan.soft]
    return _CorePart(keys, [sizes, plan.tree_delay, payloads, *wiring], has_length=True)


@_core_part.register
def _(plan: TwoPassPlan) -> _CorePart:
    second, first = _folded_part(plan), _folded_part(plan.first)
    keys = second.keys | {"first_pass_tiles": first.keys.get("tiles")}
    return second._replace(keys=keys, identity=[*second.identity, first.identity])


@_core_part.register
def _(plan: ProcessorPlan) -> _CorePart:
    table, lanes, machine = plan.table, plan.lanes, plan.machine
    streaming = {"window": plan.window, "commit": plan.commit, "fifo_depth": plan.config.fifo_depth}
    cells = [[-1 if cell is None else cell for cell in own] for own in zip(*lanes.cells, strict=True)]
    slots = [
        {"near": near, "dt": dt, "far": far or None, "weight": weight, "hint_share": share}
        for (near, dt, far), weight, share in zip(table.slots, table.usual, table.shares, strict=True)
    ]
    # A processor has no experiment, so the keys that describe one are empty.
    keys = _common_keys(plan, ()) | {"observables": 0, "detectors": 0, "beats": [], "heralds": []}
    keys |= {
        "erasure_beats": None,
        "time_axis": None,
        "streaming": streaming | {"incremental": True, "lag": WAITING, "head_rounds": 0, "tail_rounds": 0},
        "processor": asdict(machine) | {"kinds": len(table.kinds), "tiles": as_rows(cells), "slots": slots},
        "qubits": list(map(list, machine.qubits)),
    }
    hardware = (
        [list(map(list, table.slots)), [[kind.weights, kind.flips] for kind in table.kinds]],
        table.automaton.moves,
        table.wires,
        *([kind.soft for kind in table.kinds] if plan.config.soft_bits else ()),
        *(plan.cell_weights if set(plan.cell_weights) != {table.usual} else ()),
    )
    return _CorePart(
        keys, [streaming, plan.tree_delay, plan.ports.description, cells, machine.columns, hardware]
    )


def _tiles(tile: Tile) -> dict[str, Any]:
    sites = [[-1] * len(tile.pes) for _ in range(tile.count)]
    rank = {pe: number for number, pe in enumerate(tile.pes)}
    for site, seat in tile.seats.items():
        if seat.pe in rank:
            sites[seat.tile][rank[seat.pe]] = site
    return {
        "count": tile.count,
        "pes": len(tile.pes),
        "kinds": len(set(tile.kind_of.flat)),
        "sites": as_rows(sites),
        "slots": as_rows(tile.edges.tolist()),
    }


def _fingerprints(plan: Plan, part: _CorePart) -> list[str]:
    """The decoder's own, and then those that earlier releases gave to the same design."""
    identity = written_out([*part.identity, *filter(None, [plan.rules, "suspend" * plan.config.suspend])])
    texts = (
        json.dumps(identity + schedule, default=int)
        for schedule in (_INCREMENTAL_SCHEDULES if plan.config.incremental else [[]])
    )
    return [hashlib.sha256(text.encode()).hexdigest()[:8] for text in texts]


def fingerprint_of(plan: Plan) -> str:
    """Eight hex digits that stand for what the hardware answers.

    So they do not depend on the module's name, on the length of an experiment, or on the PEs that are spared.
    """
    return fingerprints_of(plan)[0]


def fingerprints_of(plan: Plan) -> list[str]:
    """The same, and then the manifest's `earlier_fingerprints`."""
    return _fingerprints(plan, _core_part(plan))


def manifest_of(
    plan: Plan, top: str = DEFAULT_TOP, *, axi: bool = False, registers: bool = False, dma: bool = False
) -> dict[str, Any]:
    """The manifest of a decoder that is generated with these options of `generate`."""
    part = _core_part(plan)
    fingerprint, *earlier = _fingerprints(plan, part)
    ports = dict(plan.ports.description)
    if part.has_length:
        listing = listing_of(ports, plan.config.length)
        if listing.length <= _MOST_LISTED_ROUNDS:
            ports |= listing.written_out()
    if axi:
        # `last` travels on TLAST, and not in TDATA.
        ports["syndrome"] = describe({name: at.width for name, at in plan.ports.syndrome if name != "last"})
    return {
        "format": FORMAT,
        "top": top,
        "interface": "axi4-stream" if axi else "stream",
        "fingerprint": fingerprint,
        "earlier_fingerprints": earlier,
        "time_axis": plan.graph.time_axis,
        "scale": plan.offered_hints.graph.scale,
        "hint_strength": plan.hint_strength if plan.config.correlated else None,
        "hint_shares": None,
        "confidence_limit": plan.confidence_limit or None,
        "most_cycles": most_cycles(plan),
        "registers": describe_registers(plan) if registers else None,
        "tdata_bytes": plan.ports.tdata_bytes(dma=dma) if axi else None,
        **ports,
        **{key: ports.get(key) for key in ("kinds", "measurements", "measurement_beats", "soft_cuts")},
        **part.keys,
        **{key: part.keys.get(key) for key in _KEYS_OF_SOME_CORES},
    }
