"""A streaming decoder in an Amaranth design whose rounds come from another clock. See docs/amaranth.md."""

import json
from pathlib import Path
from typing import Any

from amaranth import ClockSignal, Instance, Module, ResetSignal
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out


class Feedback(wiring.Component):
    """Takes rounds in the `readout` domain, and gives each experiment's flips in the `sync` domain.

    Ports
    -----
    beat, strobe : In
        One round, laid out as the decoder's `syndrome`. It is there for the one cycle of `strobe`.
    flips, lost, done : Out
        While `done` is high: an experiment's flips, and whether it lost a round, which makes them invalid.
    """

    def __init__(self, decoder: Any) -> None:
        self._decoder = decoder
        beat, flips = decoder.syndrome.payload.shape(), decoder.result.payload.observables.shape()
        super().__init__(
            {"beat": In(beat), "strobe": In(1), "flips": Out(flips), "lost": Out(1), "done": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.crossing = crossing = AsyncFIFO(
            width=self.beat.shape().size, depth=8, w_domain="readout", r_domain="sync"
        )
        m.d.comb += [
            crossing.w_data.eq(self.beat),
            crossing.w_en.eq(self.strobe),
            decoder.syndrome.payload.eq(crossing.r_data),
            decoder.syndrome.valid.eq(crossing.r_rdy),
            # A full crossing would drop a round in silence. So it never waits, and the decoder flags a loss.
            crossing.r_en.eq(1),
            decoder.cannot_wait.eq(1),
        ]

        result = decoder.result
        m.d.comb += [
            result.ready.eq(1),
            self.flips.eq(result.payload.observables),
            self.lost.eq(result.payload.overflow),
            self.done.eq(result.valid & result.payload.last),
        ]
        return m


class GeneratedDecoder(wiring.Component):
    """An `Instance` of the Verilog that `helios generate` wrote beside this manifest.

    Ports
    -----
    syndrome, result, cannot_wait
        As those of a `Decoder` that streams.
    """

    def __init__(self, manifest: str) -> None:
        self._manifest = json.loads(Path(manifest).read_text())
        super().__init__(
            {
                "syndrome": In(self._stream("syndrome")),
                "result": Out(self._stream("result")),
                "cannot_wait": In(1),
            }
        )

    def _stream(self, name: str) -> stream.Signature:
        payload = self._manifest[name]
        fields = {key: data.Field(at["width"], at["offset"]) for key, at in payload["fields"].items()}
        return stream.Signature(data.FlexibleLayout(payload["width"], fields))

    def elaborate(self, platform: object) -> Instance:
        return Instance(
            self._manifest["top"],
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_cannot_wait=self.cannot_wait,
            i_syndrome__valid=self.syndrome.valid,
            o_syndrome__ready=self.syndrome.ready,
            i_syndrome__payload=self.syndrome.payload,
            o_result__valid=self.result.valid,
            i_result__ready=self.result.ready,
            o_result__payload=self.result.payload,
        )
