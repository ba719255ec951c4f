"""The core of a processor: one front end, a solver for each basis, and one back end."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In

from ...design.plans.processor import Basis, ProcessorPlan
from ...mapping.tiles.wiring import HERE
from ..frontend.loader import Loader
from ..frontend.weights.runtime import WeightTable, fixed_table
from ..shared.core import result_ports
from ..shared.logic import bits_of, later
from ..shared.shapes import Placer
from ..shared.table_lookup import TableLookup
from ..shared.weight_access import weight_access
from ..solver.incremental.rules import INCREMENTAL
from ..solver.solver import Solver
from .converter import LOST_ROUND
from .feeder import CellFeeder
from .reporter import Reporter
from .tally import CellTally
from .walk import WalkSizes


class ProcessorCore(wiring.Component):
    """Decodes whatever the cells are made to do, and reports their outcomes.

    ::

        rounds ─> feeder ─> a loader for each lane ─┬─> X solver ─> tally ─┬─> reporter ─> result
                    │                               └─> Z solver ─> tally ─┘      ^
                    └───────────────────────── events ────────────────────────────┘

    The solvers load each round together. Then each grows its own clusters, and neither waits for the other
    until the batch is decoded.

    Ports
    -----
    rounds, result, losses, weights
        As for any `Core`.
    answered : Out(1)
        High for one cycle once a batch has given all its reports.
    lost_round : In(LOST_ROUND)
    """

    def __init__(self, plan: ProcessorPlan, placer: Placer, *, readable: bool, **_: bool) -> None:
        self._plan = plan
        self._placer = placer
        self._readable = readable
        ports = {"rounds": In(stream.Signature(plan.ports.core_syndrome)), "lost_round": In(LOST_ROUND)}
        if plan.config.runtime_weights:
            ports["weights"] = In(weight_access(plan, readable=readable))
        super().__init__(ports | result_ports(plan))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, placer = self._plan, self._placer
        sizes = WalkSizes(plan.window, plan.commit)
        feeder = placer.add(m, "feeder", CellFeeder(plan))
        loaders = [placer.add(m, f"loader_{lane}", Loader(plan.lane)) for lane in range(plan.lanes.count)]
        reporter = placer.add(m, "reporter", Reporter(plan.grid, sizes, plan.ports.result, placer))
        wiring.connect(m, wiring.flipped(self.rounds), feeder.rounds)
        for turns, loader in zip(feeder.turns, loaders, strict=True):
            wiring.connect(m, turns, loader.turns)

        solvers = []
        for basis, reader in zip(plan.bases, reporter.tallies, strict=True):
            name = basis.name.lower()
            solvers.append(
                solver := placer.add(m, f"{name}_solver", Solver(basis.solver, placer, INCREMENTAL))
            )
            tally = placer.add(m, f"{name}_tally", CellTally(basis, plan.lanes, sizes, placer))
            self._load(m, basis, [loader.load for loader in loaders], solver.load)
            wiring.connect(m, solver.correction, tally.correction)
            wiring.connect(m, reader, tally.reader)
            m.d.comb += solver.may_commit.eq(reporter.may_commit)
        _together(m, [solver.request for solver in solvers], feeder.request)
        if plan.config.runtime_weights:
            self._look_up(m, feeder, loaders, self._add_weights(m, solvers))
        elif plan.weighs_each_cell:
            self._look_up(m, feeder, loaders, fixed_table(m, plan))

        wiring.connect(m, feeder.entering, reporter.entering)
        wiring.connect(m, wiring.flipped(self.lost_round), reporter.lost_round)
        wiring.connect(m, wiring.flipped(self.losses), reporter.losses)
        wiring.connect(m, reporter.result, wiring.flipped(self.result))
        m.d.comb += [
            reporter.settled.eq(Cat(solver.settled for solver in solvers).all()),
            reporter.unexplained.eq(Cat(solver.verdict.unexplained for solver in solvers).any()),
            self.answered.eq(reporter.may_commit),
        ]
        return m

    def _load(self, m: Module, basis: Basis, lanes: Sequence[Any], load: Any) -> None:
        """Make one solver's weighted tile of its part of each lane's."""
        own, wires = self._plan.lane.tile, basis.wiring
        name = basis.name.lower()
        defects, absent = (
            [bits_of(m, f"{name}_lane{k}_{field}", getattr(lane, field)) for k, lane in enumerate(lanes)]
            for field in ("defects", "absent")
        )
        # Each vertex that the solver's slots reach is one that some lane's slots reach.
        bit_of = {end: bit for bit, end in enumerate(own.reached)}
        seen = {
            (link.far, link.offset): (lane, bit_of[own.links[slot].far, own.links[slot].offset])
            for link, (lane, slot) in zip(wires.links, wires.slot_of, strict=True)
            if link.offset != HERE
        } | {(pe, HERE): (lane, bit_of[site, HERE]) for pe, (lane, site) in enumerate(wires.site_of)}
        classes = (TableLookup(m, f"{name}_lane{k}_column", lane.tag) for k, lane in enumerate(lanes))
        m.d.comb += [
            load.defects.eq(Cat(defects[lane][bit] for lane, bit in map(seen.__getitem__, wires.reached))),
            load.absent.eq(Cat(absent[lane][bit] for lane, bit in basis.absent)),
            load.tag.eq(Cat(entry.number(basis.classes.of_kind, basis.classes.bits) for entry in classes)),
        ]
        for link, (lane, slot) in enumerate(wires.slot_of):
            m.d.comb += getattr(load, f"slot{link}").eq(getattr(lanes[lane], f"slot{slot}"))
        for pe in basis.solver.horizons:
            lane, site = wires.site_of[pe]
            m.d.comb += getattr(load, f"horizon{pe}").eq(getattr(lanes[lane], f"horizon{site}"))

    def _add_weights(self, m: Module, solvers: Sequence[Any]) -> Any:
        """Add the table of run-time weights, and return its read port."""
        table = self._placer.add(m, "weights", WeightTable(self._plan, readable=self._readable))
        wiring.connect(m, wiring.flipped(self.weights), table.access)
        _together(m, [solver.table_update for solver in solvers], table.update)
        return table.lookup

    def _look_up(self, m: Module, feeder: Any, loaders: Sequence[Any], lookup: Any) -> None:
        """The table has a row for each tile, where a circuit's has one for each kind."""
        delay = 1 + self._plan.lane.solver.pipeline.before_weighing
        m.d.comb += [
            lookup.kind.eq(later(m, "loaded_tile", feeder.turns[0].tile, delay)),
            Cat(loader.lookup.slacks for loader in loaders).eq(lookup.slacks),
        ]


def _together(m: Module, askers: Sequence[Any], other: Any) -> None:
    """Connect several interfaces to one, which is asked for something only when all of them ask."""
    for name, member in askers[0].signature.members.items():
        own = [getattr(asker, name) for asker in askers]
        if member.flow == In:
            m.d.comb += [each.eq(getattr(other, name)) for each in own]
        else:
            m.d.comb += getattr(other, name).eq(Cat(own).all())
