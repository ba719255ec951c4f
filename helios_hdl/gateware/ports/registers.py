"""The registers behind the AXI4-Lite port."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.design import Design
from ...design.manifest import fingerprint_of
from ...design.registers import REGISTERS, WORD_BYTES, WeightMap, address_bits, weight_map
from ..shared.logic import wire
from .axi_lite import AxiLite, Response, axi_lite_signature
from .counters import COUNTS
from .weight_file import is_weight


class Registers(wiring.Component):
    """Serves the map. No access waits for a stream: while the weights cannot be reached, it is refused.

    An address of no register gets DECERR. SLVERR is for the wrong direction, a part of a word, a weight out
    of range, and a table that is busy. Neither changes anything. `stored` is the weight that `config` names.
    """

    bus: Any
    counts: data.View
    clear: Signal
    config: stream.Interface
    stored: Signal

    def __init__(self, design: Design) -> None:
        self._design, self._weights = design, weight_map(design)
        ports = {"bus": In(axi_lite_signature(address_bits(design))), "counts": In(COUNTS), "clear": Out(1)}
        if self._weights:
            config = design.ports.config
            ports |= {"config": Out(stream.Signature(config)), "stored": In(config["weight"].width)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.port = port = AxiLite(address_bits(self._design))
        wiring.connect(m, wiring.flipped(self.bus), port.bus)
        access, busy = port.access, ~self.config.ready if self._weights else C(0)
        chosen = {name: access.word == at.offset // WORD_BYTES for name, at in REGISTERS.items()}
        granted = wire(m, "granted", port.asks & (port.response == Response.OKAY))

        values: dict[str, Any] = {name: self.counts[name] for name, _ in COUNTS}
        values |= {"fingerprint": int(fingerprint_of(self._design), 16), "busy": busy}
        for name in (name for name, field in COUNTS if field.width > 32):
            values[f"{name}_low"], values[f"{name}_high"] = values[name][:32], Signal(32, name=f"{name}_high")
            with m.If(granted & chosen[f"{name}_low"]):
                m.d.sync += values[f"{name}_high"].eq(values[name][32:])

        m.d.comb += [port.response.eq(Response.DECERR), self.clear.eq(granted & chosen["clear"])]
        for name, register in REGISTERS.items():
            allowed = ~access.writes if register.access == "read" else access.writes & access.whole
            with m.If(chosen[name]):
                m.d.comb += port.response.eq(_answer(allowed & ~busy if name == "apply" else allowed))
                m.d.comb += port.value.eq(values.get(name, 0))
        if self._weights:
            self._serve_weights(m, port, self._weights, granted=granted, applies=chosen["apply"])
        return m

    def _serve_weights(
        self, m: Module, port: AxiLite, weights: WeightMap, *, granted: Value, applies: Value
    ) -> None:
        design, access, write = self._design, port.access, self.config.payload
        entry = access.word[:-1]
        edge, kind = entry[: len(write.edge)], entry[len(write.edge) :]
        inside = access.word[-1] & (edge < weights.edges) & (kind < weights.kinds) if weights.edges else C(0)
        weight = access.data[: len(write.weight)]
        fits = ~access.data[len(weight) :].any() & is_weight(weight, design.graph.max_weight)
        with m.If(inside):
            m.d.comb += port.response.eq(
                _answer(self.config.ready & (~access.writes | (access.whole & fits)))
            )
            m.d.comb += port.value.eq(self.stored)

        writes = inside & access.writes
        m.d.comb += write.edge.eq(edge)
        if design.folding and design.edges:
            # `apply` rides on a write, so one weight is written again as it stands.
            m.d.comb += Cat(write.edge, write.kind).eq(Mux(applies, design.edges[0], entry))
            m.d.comb += write.apply.eq(applies)
            writes, weight = writes | applies, Mux(applies, self.stored, weight)
        written = Signal.like(write.weight, name="written")
        m.d.sync += [self.config.valid.eq(granted & writes), written.eq(weight)]
        m.d.comb += write.weight.eq(written)


def _answer(allowed: Value) -> Value:
    return Mux(allowed, Response.OKAY, Response.SLVERR)
