"""The manifest: all that an engineer needs to wire a decoder. docs/ports.md lists its keys."""

import hashlib
import json
from typing import Any

from amaranth.lib import data

from ..base.bits import ones_of
from ..graph.faults import BOUNDARY
from ..graph.graph import Edge, Graph
from .bound import most_cycles
from .design import Design, levels_below_root
from .folding import Folding
from .listing import as_rows, listing_of
from .manifest_file import FORMAT
from .ports import describe, tdata_bytes
from .register_map import describe_registers

DEFAULT_TOP = "helios_decoder"
#: A streaming experiment longer than this is listed by a few rounds, as a short one is.
_MOST_LISTED_ROUNDS = 4096


def _edge(edge: Edge) -> dict[str, Any]:
    return {
        "detectors": [edge.u] if edge.v == BOUNDARY else [edge.u, edge.v],
        "weight": edge.weight,
        "observables": ones_of(edge.observables),
        "assumed": edge.assumed,
    }


def _decoder(design: Design, graph: Graph, edges: Any) -> dict[str, Any]:
    return {
        "pe": design.pe,
        "max_weight": graph.max_weight,
        "control_levels": design.tree_delay + 1,
        "passes": design.most_passes,
        "assumed_observables": ones_of(graph.assumed_observables),
        "edges": list(map(_edge, edges)),
    }


def _dedicated(design: Design) -> tuple[Graph, dict[str, Any], list[Any]]:
    """The graph that has its scale, its keys, and what its fingerprint covers."""
    graph, window = design.array, design.sliding
    decoder = _decoder(design, graph, graph.edges)
    levels = 1 + levels_below_root(len(graph.wired), design.fan_in)
    identity: list[Any] = [
        decoder | {"control_levels": levels},
        design.hints,
        design.ports.description | {"beats": graph.rounds, "detectors": graph.num_detectors},
    ]
    if design.early_hints:
        identity.append(design.early_hints)
    if design.confidence:
        identity.append(design.most_confidence)
    if window:
        identity.append([sorted(variants.items()) for variants in window.variants])
    shares = list(design.hinting.shares) or None if design.runtime_weights else None
    return graph, {"hint_shares": shares} | decoder, identity


def _folded(design: Design, folding: Folding) -> tuple[Graph, dict[str, Any], list[Any]]:
    table, layout, seams = folding.table, folding.layout, folding.table.seams
    entries = []
    for number, (kind, k) in enumerate(zip(table.kinds, table.example, strict=True)):
        entry = {
            "first": seams.before[number] == seams.start,
            "last": seams.after[number] == seams.end,
            "next": [other for other, seam in enumerate(seams.before) if seam == seams.after[number]],
            "weights": [weight or None for weight in kind.weights],
            "observables": list(map(ones_of, kind.observables)),
            "assumed": [slot for slot, assumed in enumerate(kind.assumed) if assumed],
        }
        if design.runtime_weights and table.hints.shares:
            entry["hint_shares"] = table.by_slot(k, table.hints.shares, 0)
        entries.append(entry)
    edges = folding.window_edges(folding.window if design.correction else 1)
    decoder = {"hint_shares": None} | _decoder(design, table.hints.graph, edges) | {"table": entries}
    decoder["other_endings"] = [
        {
            "detectors": ending.layout.graph.num_detectors,
            "beats": as_rows(ending.layout.detectors.tolist()),
            "kinds": kinds,
            "repeats": [repeat._asdict() for repeat in ending.repeats],
        }
        for ending, kinds in zip(folding.endings, table.experiments, strict=True)
        if ending.layout is not layout
    ]
    sizes = [folding.window, folding.commit, design.fifo_depth, design.most_passes, design.most_confidence]
    payloads = [design.ports.description[key] for key in ("syndrome", "result", "config")]
    identity = [
        sizes,
        design.tree_delay,
        payloads,
        layout.slots,
        table.kinds,
        seams,
        folding.early,
        folding.late,
    ]
    return table.hints.graph, decoder, identity


def _described(design: Design) -> tuple[Graph, dict[str, Any], str]:
    """The fingerprint covers what the hardware answers, and so neither its name, an experiment's length, nor
    the PEs that it does without."""
    graph, decoder, identity = _folded(design, design.folding) if design.folding else _dedicated(design)
    identity += [design.rules] * bool(design.rules)
    return graph, decoder, hashlib.sha256(json.dumps(identity, default=int).encode()).hexdigest()[:8]


def fingerprint_of(design: Design) -> str:
    return _described(design)[2]


def manifest_of(
    design: Design, top: str = DEFAULT_TOP, *, axi: bool = False, registers: bool = False, dma: bool = False
) -> dict[str, Any]:
    graph, decoder, fingerprint = _described(design)
    ports = dict(design.ports.description)
    least = design.sliding.head + design.sliding.tail if design.sliding else 0
    if design.folding or least < (design.length or 0):
        listing = listing_of(ports, design.length)
        if listing.length <= _MOST_LISTED_ROUNDS:
            ports |= listing.written_out()
    if axi and design.streams:
        # `last` travels on TLAST, and not in TDATA.
        fields = {name: field.width for name, field in design.ports.syndrome if name != "last"}
        ports["syndrome"] = describe(data.StructLayout(fields))
    return {
        "format": FORMAT,
        "top": top,
        "interface": "axi4-stream" if axi else "stream",
        "fingerprint": fingerprint,
        "time_axis": design.graph.time_axis,
        "scale": graph.scale,
        "hint_strength": design.strength if design.correlated else None,
        "hint_shares": decoder.pop("hint_shares"),
        "confidence_limit": design.most_confidence or None,
        "most_cycles": most_cycles(design),
        "registers": describe_registers(design) if registers else None,
        "tdata_bytes": tdata_bytes(design, dma=dma) if axi else None,
        **ports,
        **{key: ports.get(key) for key in ("kinds", "measurements", "measurement_beats")},
        **decoder,
        "table": decoder.get("table"),
        "other_endings": decoder.get("other_endings"),
    }
