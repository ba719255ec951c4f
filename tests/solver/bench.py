"""A solver with no front end and no back end, on a random weighted graph that comes from no circuit."""

from itertools import product

import numpy as np
from amaranth import Array, C, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from helios_hdl.design.plans.solver import SolverPlan
from helios_hdl.design.plans.weight_range import WeightRange
from helios_hdl.gateware.solver.incremental.rules import INCREMENTAL
from helios_hdl.gateware.solver.solver import Solver
from helios_hdl.gateware.solver.windowed.rules import WINDOWED
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.mapping.tiles.wiring import HERE, Link, Offset, Wiring
from tests.oracle.union_find import after_flipping, grow


class Problem:
    """A random wiring, and one window on it: each edge's weight, which may be 0, and some defects.

    A vertex is numbered by its round, its tile and its PE. An edge is named by its round, its tile and its
    slot.
    """

    def __init__(self, seed, *, incremental, pes, tiles, rounds, most, in_blocks=False):
        random = np.random.default_rng(seed)
        offsets = [Offset(dt, shift) for dt, shift in product((0, 1), (-1, 0, 1)) if abs(shift) < tiles]
        possible = [
            Link(near, offset, far)
            for near, offset, far in product(range(pes), offsets, range(-1, pes))
            if (offset == HERE and not 0 <= far <= near) or (offset > HERE and far != BOUNDARY)
        ]
        links = tuple(link for link in possible if random.random() < 3 * pes / len(possible)) or (
            possible[0],
        )
        in_plane = [[0 <= tile + link.offset.shift < tiles for link in links] for tile in range(tiles)]
        slots = range(len(links))
        self.plan = SolverPlan(
            wiring=Wiring(
                count=tiles,
                pes=tuple(range(pes)),
                links=links,
                units=tuple(slots),
                edges=np.array(in_plane) - 1,
            ),
            incremental=incremental,
            window=rounds + 1,
            commit=rounds,
            places=rounds + 1 + 2 * incremental,
            weights=dict.fromkeys(slots, WeightRange(most=most, adjustable=True, erasable=True)),
            max_weight=most,
            absent_bits={slot: slot for slot in slots},
            most_lut_words=0 if in_blocks else 64,
            fan_in=int(random.choice([2, 100])),
        )
        self.rounds = rounds
        self.weights = {
            (k, tile, slot): int(random.integers(most + 1))
            for k, tile, slot in product(range(rounds), range(tiles), slots)
            if in_plane[tile][slot] and k + links[slot].offset.dt < rounds and random.random() < 0.85
        }
        self._vertices = set(range(rounds * tiles * pes))
        self.defects = {vertex for vertex in sorted(self._vertices) if random.random() < 0.3}

    def _vertex(self, k, tile, pe, offset=HERE):
        wiring = self.plan.wiring
        is_inside = pe != BOUNDARY and 0 <= tile + offset.shift < wiring.count
        return (
            ((k + offset.dt) * wiring.count + tile + offset.shift) * len(wiring.pes) + pe
            if is_inside
            else BOUNDARY
        )

    def _ends(self, k, tile, slot):
        near, offset, far = self.plan.wiring.links[slot]
        return frozenset((self._vertex(k, tile, near), self._vertex(k, tile, far, offset)))

    def tile(self, k, tile):
        """The members of a weighted tile, as integers."""
        wiring, most = self.plan.wiring, self.plan.max_weight
        weights = [self.weights.get((k, tile, slot)) for slot in wiring.units]
        defects = [self._vertex(k, tile, *each) in self.defects for each in wiring.reached]
        layout = self.plan.weights[0].layout
        return {
            "defects": sum(bit << at for at, bit in enumerate(defects)),
            "absent": sum((weight is None) << at for at, weight in enumerate(weights)),
            **{
                f"slot{slot}": layout.const({"slack": (weight or most) - 1, "zero": weight == 0}).as_bits()
                for slot, weight in enumerate(weights)
            },
        }

    def assert_solved(self, grown, flipped, unexplained):
        """`grown` and `flipped` have a bit for each slot of each tile and round. Returns the grown edges."""
        names = list(product(range(self.rounds), range(self.plan.wiring.count), self.plan.wiring.units))
        grown, flipped = (
            {self._ends(*name) for at, name in enumerate(names) if bits >> at & 1}
            for bits in (grown, flipped)
        )
        left = {self._ends(*name): weight for name, weight in self.weights.items()}
        assert grown == grow(left, self.defects, self._vertices)
        assert flipped <= grown and bool(after_flipping(self.defects, flipped)) == unexplained
        return grown


class Bench(wiring.Component):
    """Gives a solver the tiles of a problem as its signatures say, and keeps its first answer."""

    def __init__(self, problem, placer):
        self._problem, self._placer = problem, placer
        size = problem.rounds * problem.plan.wiring.edges.size
        super().__init__({"done": Out(1), "grown": Out(size), "flipped": Out(size), "unexplained": Out(1)})

    def elaborate(self, platform):
        m, problem, plan = Module(), self._problem, self._problem.plan
        tiles, rounds = plan.wiring.count, problem.rounds
        rules = INCREMENTAL if plan.incremental else WINDOWED
        solver = self._placer.add(m, "solver", Solver(plan, self._placer, rules, traced=True))
        request, asked, busy = solver.request, Signal(8), Signal(8)
        if plan.incremental:
            # Each round brings out the one that came two before it.
            starts, burst, waiting = request.taken | request.flushes, tiles, 2
            m.d.sync += busy.eq(Mux(starts, tiles - 1, busy - busy.any()))
            m.d.comb += [
                request.is_free.eq(busy == 0),
                request.taken.eq(request.ready & (asked < rounds)),
                request.last.eq(asked == rounds - 1),
            ]
        else:
            starts, burst, waiting = request.ready, rounds * tiles, 0
            m.d.sync += request.ready.eq(request.takes)
            m.d.comb += [
                request.is_offered.eq(asked == 0),
                request.newest.eq(rounds - 1),
                request.final.eq(1),
            ]
        m.d.sync += asked.eq(asked + starts)

        given, to_give = Signal(8), Signal(8)
        started = Signal(1 + plan.pipeline.to_load)
        m.d.sync += started.eq(Cat(starts, started))
        begins = started[-1]
        m.d.sync += [
            given.eq(given + (begins | to_give.any())),
            to_give.eq(Mux(begins, burst - 1, to_give - to_give.any())),
        ]
        loads = [problem.tile(k, tile) for k, tile in product(range(-waiting, rounds), range(tiles))]
        for name in loads[0]:
            port = getattr(solver.load, name)
            m.d.comb += port.eq(Array(C(each[name], len(port)) for each in [loads[0], *loads])[given])

        event, slots = solver.trace.event, len(plan.wiring.links)
        at = (
            (event.place - (plan.look_ahead + 2 if plan.incremental else 0)) * tiles + event.tile
        ).as_unsigned()
        m.d.comb += solver.may_commit.eq(1)
        for word in range(rounds * tiles):
            with m.If(event.writes & ~self.done & (at == word)):
                kept = (each.word_select(word, slots) for each in (self.grown, self.flipped))
                m.d.sync += Cat(kept).eq(Cat(solver.trace.grown, solver.correction.flipped))
        with m.If(solver.verdict.opens & ~self.done):
            m.d.sync += [self.done.eq(1), self.unexplained.eq(solver.verdict.unexplained)]
        return m
