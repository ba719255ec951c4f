"""The registers behind the AXI4-Lite port."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.manifest.making import fingerprint_of
from ...design.manifest.register_map import (
    ALWAYS_OKAY,
    REGISTERS,
    REJECTIONS,
    WORD_BYTES,
    address_bits,
    weight_map,
)
from ...design.plans.folded import FoldedPlan
from ...design.plans.plan import Plan
from ...design.plans.processor import ProcessorPlan
from ..shared.logic import wire
from ..shared.weight_access import is_weight
from .axi_lite import AxiLite, Response, axi_lite_signature
from .counters import COUNTS

_REASONS = data.StructLayout(dict.fromkeys(REJECTIONS, 1))


class Registers(wiring.Component):
    """Serves the register map. No access waits for a stream.

    An access that cannot be served is rejected: it changes nothing, a read gives 0, and the register
    `rejected` records the reason. The response is DECERR for an address that nothing has, and SLVERR for any
    other reason, unless software has set ALWAYS_OKAY in `control`.

    Ports
    -----
    bus : In(AXI4-Lite)
    counts : In(COUNTS)
        The counters that software can read.
    clear : Out(1)
        Software has asked to zero the counters.
    config : Out(stream)
        Writes to the decoder's weights. Only with run-time weights, as is `stored`.
    stored : In(weight)
        The present weight of the edge that `config` names.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._weights = weight_map(plan)
        ports = {"bus": In(axi_lite_signature(address_bits(plan))), "counts": In(COUNTS), "clear": Out(1)}
        if self._weights:
            config = plan.ports.config
            ports |= {"config": Out(stream.Signature(config)), "stored": In(config["weight"].width)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.port = port = AxiLite(address_bits(self._plan))
        wiring.connect(m, wiring.flipped(self.bus), port.bus)
        access = port.access
        busy = ~self.config.ready if self._weights else C(0)
        chosen = {name: access.word == at.offset // WORD_BYTES for name, at in REGISTERS.items()}
        reasons = Signal(_REASONS)
        granted = wire(m, "granted", port.access_valid & ~reasons.as_value().any())
        value = Signal.like(port.value)
        m.d.comb += port.value.eq(Mux(granted, value, 0))

        values: dict[str, Any] = {name: self.counts[name] for name, _ in COUNTS}
        values |= {"fingerprint": int(fingerprint_of(self._plan), 16), "busy": busy}
        for name in (name for name, field in COUNTS if field.width > 32):
            values[f"{name}_low"] = values[name][:32]
            values[f"{name}_high"] = Signal(32, name=f"{name}_high")
            with m.If(granted & chosen[f"{name}_low"]):
                m.d.sync += values[f"{name}_high"].eq(values[name][32:])

        written = {name: granted & access.writes & is_chosen for name, is_chosen in chosen.items()}
        values |= self._respond(m, port, reasons, written)

        m.d.comb += [
            reasons.address.eq(1),
            reasons.strobes.eq(access.writes & ~access.whole),
            self.clear.eq(written["clear"]),
        ]
        for name, register in REGISTERS.items():
            allowed = Mux(access.writes, "write" in register.access, "read" in register.access)
            with m.If(chosen[name]):
                m.d.comb += [reasons.address.eq(0), reasons.direction.eq(~allowed)]
                m.d.comb += value.eq(values.get(name, 0))
        m.d.comb += reasons.busy.eq(chosen["apply"] & busy)
        if self._weights:
            self._serve_weights(m, access, reasons, value, granted=granted, applies=chosen["apply"])
        return m

    def _respond(
        self, m: Module, port: AxiLite, reasons: data.View, written: dict[str, Value]
    ) -> dict[str, Value]:
        """Drive the response, and record rejections. Returns the three registers that serve this."""
        always_okay = Signal()
        rejected = Signal(_REASONS.size)
        first_word = Signal.like(port.access.word, name="first_rejected_word")
        with m.If(written["control"]):
            m.d.sync += always_okay.eq((port.access.data & ALWAYS_OKAY).any())
        with m.If(written["rejected"] | written["clear"]):
            m.d.sync += [rejected.eq(0), first_word.eq(0)]
        with m.If(reasons.as_value().any()):
            with m.If(~always_okay):
                m.d.comb += port.response.eq(Mux(reasons.address, Response.DECERR, Response.SLVERR))
            with m.If(port.access_valid):
                m.d.sync += rejected.eq(rejected | reasons.as_value())
                with m.If(~rejected.any()):
                    m.d.sync += first_word.eq(port.access.word)
        return {"control": always_okay, "rejected": rejected, "rejected_address": Cat(C(0, 2), first_word)}

    def _serve_weights(
        self,
        m: Module,
        access: data.View,
        reasons: data.View,
        value: Signal,
        *,
        granted: Value,
        applies: Value,
    ) -> None:
        weights = self._weights
        write = self.config.payload
        assert weights
        entry = access.word[:-1]
        edge, row = entry[: len(write.edge)], entry[len(write.edge) :]
        kind_bits = (weights.tile_stride // weights.kind_stride - 1).bit_length()
        is_row = (row[:kind_bits] < weights.kinds) & (row[kind_bits:] < weights.tiles)
        inside = access.word[-1] & (edge < weights.edges) & is_row if weights.edges else C(0)
        weight = access.data[: len(write.weight)]
        fits = ~access.data[len(weight) :].any() & is_weight(weight, self._plan.graph.max_weight)
        with m.If(inside):
            m.d.comb += [
                reasons.address.eq(0),
                reasons.weight.eq(access.writes & ~fits),
                reasons.busy.eq(~self.config.ready),
                value.eq(self.stored),
            ]

        writes = inside & access.writes
        m.d.comb += write.edge.eq(edge)
        if isinstance(self._plan, FoldedPlan | ProcessorPlan) and self._plan.edge_units:
            # `apply` rides on a write, so one weight is written again as it stands.
            named = Cat(write[name] for name in ("edge", "kind", "tile") if name in write.shape().members)
            m.d.comb += named.eq(Mux(applies, self._plan.weight_rows.units[0], entry))
            m.d.comb += write.apply.eq(applies)
            writes = writes | applies
            weight = Mux(applies, self.stored, weight)
        written = Signal.like(write.weight, name="written")
        m.d.sync += [self.config.valid.eq(granted & writes), written.eq(weight)]
        m.d.comb += write.weight.eq(written)
