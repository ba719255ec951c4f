"""The paper's noise, made on the chip."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.surface_code import SurfaceCode


def noise_code(design: Design) -> SurfaceCode | None:
    """The design's surface code, if the chip can make its noise: that needs one p for every fault."""
    code = design.source.origin
    return code if isinstance(code, SurfaceCode) and not code.spread else None


class Coin(wiring.Component):
    """Draws random bits of a given probability.

    The generator is Blackman and Vigna's xoshiro128+.

    Ports
    -----
    load : In(1)
        Takes the `seed` and the `threshold`.
    seed : In(128)
        It must not be zero.
    threshold : In(32)
        The probability of a 1, times 2**32.
    toss : In(1)
        Draws a bit in this cycle.
    heads : Out(1)
        The bit that was drawn two tosses ago.
    """

    def __init__(self) -> None:
        super().__init__(
            {"load": In(1), "seed": In(128), "threshold": In(32), "toss": In(1), "heads": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(128)
        drawn = Signal(32)
        threshold = Signal(32)
        a, b, c, d = (state.word_select(index, 32) for index in range(4))
        with m.If(self.load):
            m.d.sync += [state.eq(self.seed), threshold.eq(self.threshold)]
        with m.Elif(self.toss):
            m.d.sync += [
                state.eq(Cat(a ^ b ^ d, a ^ b ^ c, (a ^ c ^ (b << 9))[:32], (b ^ d).rotate_left(11))),
                drawn.eq(a + d),
                self.heads.eq(drawn < threshold),
            ]
        return m


class NoiseSource(wiring.Component):
    """Makes shots of the surface code under the paper's noise.

    It tosses one coin in each cycle, so a round takes a cycle for each of its faults, and one more.

    Ports
    -----
    load : In(1)
        Takes the next three. Wait two cycles before the first `begin`.
    seed, threshold : In
        As for a `Coin`.
    rounds : In(32)
        The length of a shot.
    begin : In(1)
        Starts a shot.
    syndrome : Out(stream)
        A beat for each round.
    final : Out(1)
        The beat is the shot's last.
    observable : Out(1)
        The true flip, from the last beat until the next `begin`.
    """

    def __init__(self, plan: Plan, code: SurfaceCode) -> None:
        self._plan = plan
        self._code = code
        ports = {
            "load": In(1),
            "seed": In(128),
            "threshold": In(32),
            "rounds": In(32),
            "begin": In(1),
            "syndrome": Out(stream.Signature(plan.ports.syndrome)),
            "final": Out(1),
            "observable": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.coin = coin = Coin()
        kinds = self._code.round_faults()
        sites = self._code.per_round
        faults = Signal(len(kinds))
        to_toss = Signal(range(len(kinds) + 1))
        rounds = Signal(32)
        to_go = Signal(32)
        warming = Signal(2)
        m.d.comb += [
            coin.load.eq(self.load),
            coin.seed.eq(self.seed),
            coin.threshold.eq(self.threshold),
            coin.toss.eq((to_toss != 0) | warming[0]),
        ]

        # What each fault flips in this round, and in the next. The last round has no measurement faults.
        flips: list[list[Any]] = [[] for _ in range(2 * sites)]
        for fault, (u, v, _) in zip(faults, kinds, strict=True):
            for end in sorted({u, v} - {BOUNDARY}):
                flips[end].append(fault & ~self.final if v >= sites else fault)
        flipped = Cat(Cat(terms).xor() for terms in flips)
        crosses = C(sum(observable << index for index, (*_, observable) in enumerate(kinds)), len(kinds))
        late = Signal(sites)
        m.d.comb += self.syndrome.payload.detectors.eq(flipped[:sites] ^ late)
        if self._plan.streams:
            m.d.comb += self.syndrome.payload.last.eq(self.final)
        if self._plan.kinds:
            # Only the last round differs, as it has no measurement faults.
            usual, *_, last = self._plan.ports.description["kinds"]
            m.d.comb += self.syndrome.payload.kind.eq(Mux(self.final, last, usual))

        m.d.sync += [warming.eq(warming >> 1), self.final.eq(to_go == 1)]
        with m.If(self.load):
            m.d.sync += [rounds.eq(self.rounds), warming.eq(0b11), to_toss.eq(0), self.syndrome.valid.eq(0)]
        with m.Elif(self.begin):
            m.d.sync += [to_go.eq(rounds), to_toss.eq(len(kinds)), late.eq(0), self.observable.eq(0)]
        with m.Elif(to_toss != 0):
            m.d.sync += [
                faults.eq(Cat(faults[1:], coin.heads)),
                to_toss.eq(to_toss - 1),
                self.syndrome.valid.eq(to_toss == 1),
            ]
        with m.Elif(self.syndrome.valid & self.syndrome.ready):
            m.d.sync += [
                self.syndrome.valid.eq(0),
                late.eq(flipped[sites:]),
                self.observable.eq(self.observable ^ (faults & crosses).xor()),
                to_go.eq(to_go - 1),
                to_toss.eq(Mux(self.final, 0, len(kinds))),
            ]
        return m
