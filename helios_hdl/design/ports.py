"""The layout of each payload, and what each beat carries. New fields go above the old ones."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from amaranth.lib import data

from ..base.bits import byte_count
from ..base.errors import HeliosError
from ..graph.conversion import Conversion
from ..graph.faults import BOUNDARY
from ..graph.graph import Graph
from .listing import as_rows, repeat_keys

if TYPE_CHECKING:
    from .design import Design
    from .folding import Folding

#: AXI DMA takes streams of 8, 16, 32 and so on up to this many bits (AMD's PG021).
_WIDEST_DMA = 1024


class Ports(ABC):
    """What both cores have. `edges` is the width of a correction, whether or not the result has one.

    `syndrome` and `result` are the decoder's. They are the core's own too, unless it takes measurements.
    """

    conversion: Conversion | None

    def __init__(
        self, design: "Design", graph: Graph, *, detectors: int, erasures: int, edges: int, weights: int
    ) -> None:
        self._design, self._graph, self.edges = design, graph, edges
        self._syndrome = {"detectors": detectors} | ({"erasures": erasures} if design.erasures else {})
        self._result = {"observables": graph.num_observables, "unexplained": 1}
        self._config = {"weight": graph.max_weight.bit_length(), "edge": weights.bit_length()}
        if design.streams:
            self._syndrome["last"] = 1
            self._result |= {"overflow": 1, "short": 1, "last": 1}
        if design.correction:
            self._result["correction"] = edges
        if design.confidence:
            self._result["confidence"] = design.most_confidence.bit_length()

    @cached_property
    def core_syndrome(self) -> data.StructLayout:
        sums = {"sums": self._graph.num_observables} if self.conversion else {}
        return data.StructLayout(self._syndrome | sums)

    @cached_property
    def core_result(self) -> data.StructLayout:
        return data.StructLayout(self._result)

    @cached_property
    def syndrome(self) -> data.StructLayout:
        if not self.conversion:
            return self.core_syndrome
        made = ("detectors", "erasures") if self._graph.heralds else ("detectors",)
        others = {name: width for name, width in self._syndrome.items() if name not in made}
        sweep = {"sweep": self.conversion.sweep_bits} if self.conversion.sweep_bits else {}
        width = max(rule.size for rule in self._design.rules)
        return data.StructLayout({"measurements": width} | others | sweep)

    @cached_property
    def result(self) -> data.StructLayout:
        outcomes = {"outcomes": self._graph.num_observables} if self.conversion else {}
        return data.StructLayout(self._result | outcomes)

    @cached_property
    def config(self) -> data.StructLayout:
        return data.StructLayout(self._config)

    @property
    @abstractmethod
    def erasure_beats(self) -> tuple[tuple[int, ...], ...]:
        """The edge on each bit of each beat's `erasures`."""

    @abstractmethod
    def _beats(self) -> dict[str, Any]:
        """The keys `streaming` and `beats`, and any of this core's own."""

    @cached_property
    def description(self) -> dict[str, Any]:
        """The manifest's keys for the ports."""
        if not self.conversion:
            return self.core_description
        records = [range(*cut) for cut in pairwise(self.conversion.cuts)]
        return self.core_description | {
            "syndrome": describe(self.syndrome),
            "result": describe(self.result),
            "measurements": self.conversion.cuts[-1],
            "measurement_beats": as_rows(records, self.syndrome["measurements"].width),
        }

    @cached_property
    def core_description(self) -> dict[str, Any]:
        """The same, as if detectors were the input."""
        design, graph = self._design, self._graph
        return {
            "observables": graph.num_observables,
            "detectors": graph.num_detectors,
            "syndrome": describe(data.StructLayout(self._syndrome)),
            "result": describe(self.core_result),
            "config": describe(self.config) if design.runtime_weights else None,
            **self._beats(),
            "erasure_beats": as_rows(self.erasure_beats) if design.erasures else None,
            "heralds": [{"detector": herald, "edges": edges} for herald, edges in graph.heralds.items()],
        }


class DedicatedPorts(Ports):
    def __init__(self, design: "Design") -> None:
        graph = design.graph
        self._flags: list[list[int]] = [[] for _ in graph.rounds]
        if design.erasures:
            beat = {BOUNDARY: 0} | {d: k for k, found in enumerate(graph.rounds) for d in found}
            for index, edge in enumerate(graph.edges):
                self._flags[max(beat[edge.u], beat[edge.v])].append(index)
        self.conversion = (
            Conversion(graph.origin, graph, graph.rounds, self._flags) if design.measurements else None
        )
        super().__init__(
            design,
            graph,
            detectors=max(map(len, design.array.rounds)),
            erasures=max(map(len, self._flags)),
            edges=len(design.array.edges),
            weights=len(graph.edges),
        )

    @cached_property
    def erasure_beats(self) -> tuple[tuple[int, ...], ...]:
        """An edge goes with the later of its ends."""
        return tuple(map(tuple, self._flags))

    def _beats(self) -> dict[str, Any]:
        window = self._design.sliding
        if window is None:
            return {"streaming": None, "beats": as_rows(self._graph.rounds)}
        streaming = {
            "window": window.rounds,
            "commit": window.commit,
            "fifo_depth": self._design.fifo_depth,
            "head_rounds": window.head,
            "tail_rounds": window.tail,
            "sites": window.lattice.layout.places,
        }
        return {"streaming": streaming, "beats": as_rows(window.lattice.layout.detectors.tolist())}


class FoldedPorts(Ports):
    def __init__(self, design: "Design", folding: "Folding") -> None:
        self._folding, layout = folding, folding.layout
        self.conversion = layout.conversion
        slots, kind = len(layout.slots), max(1, (len(folding.kinds) - 1).bit_length())
        super().__init__(
            design,
            layout.graph,
            detectors=layout.sites,
            erasures=slots,
            edges=folding.window * slots,
            weights=slots,
        )
        self._syndrome["kind"] = kind
        self._result["bad_kind"] = 1
        self._config |= {"kind": kind, "apply": 1}

    @cached_property
    def erasure_beats(self) -> tuple[tuple[int, ...], ...]:
        """An edge goes with the round that owns it, on the bit of its slot."""
        return tuple(map(tuple, self._folding.layout.edges.tolist()))

    def _beats(self) -> dict[str, Any]:
        folding, layout = self._folding, self._folding.layout
        streaming = {
            "window": folding.window,
            "commit": folding.commit,
            "fifo_depth": self._design.fifo_depth,
            **repeat_keys(len(layout.edges), folding.timeline.repeats),
            "sites": layout.places,
        }
        beats = as_rows(layout.detectors.tolist())
        return {"streaming": streaming, "beats": beats, "kinds": folding.of_round}


def tdata_bytes(design: "Design", *, dma: bool) -> dict[str, int]:
    """The width of TDATA for each payload that the design has: whole bytes, or with `dma` a power of two."""
    ports = design.ports
    # In a stream, `last` travels on TLAST.
    bits = {"syndrome": ports.syndrome.size - design.streams, "result": ports.result.size}
    if design.runtime_weights:
        bits["config"] = ports.config.size
    if not dma:
        return {payload: byte_count(width) for payload, width in bits.items()}
    for payload, width in bits.items():
        if width > _WIDEST_DMA:
            raise HeliosError(
                f"The {payload} has {width:,} bits, and AXI DMA takes {_WIDEST_DMA:,} at most. Leave out "
                "--dma, and put an AXI4-Stream Data Width Converter between the decoder and the DMA."
            )
    return {payload: 1 << (max(byte_count(width), 1) - 1).bit_length() for payload, width in bits.items()}


def describe(layout: data.StructLayout) -> dict[str, Any]:
    fields = {name: {"offset": field.offset, "width": field.width} for name, field in layout}
    return {"width": layout.size, "fields": fields}
