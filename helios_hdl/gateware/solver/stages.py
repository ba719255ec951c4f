"""The registers that carry a visit down the array's pipeline, beside the state that comes from RAM."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.solver import SolverPlan
from ..shared.logic import bits_of, later, wire
from ..shared.memories import block_ram, lut_ram, suits_a_block
from ..shared.shapes import Placer
from ..shared.tree import copy_of
from .signatures import word_of

#: The PEs that share one copy of the command register.
_COMMAND_SPAN = 2
#: The modes that the first stage of an early pipeline needs. The *levels* apply to revisits too.
_EARLY_MODES, _EARLY_LEVELS = ("load", "grow", "spread"), ("jump", "released", "rests")
#: The modes in which it `is_blind` to lower ids. A cut needs every parent as it was.
_BLIND_MODES = ("load", "cut", "relabel")


class Stages:
    """What the array knows of a visit, given its ports `visit` and `load`.

    In the first stage the RAM is read, in the second the PEs work, and in the third the RAM is written. An
    early pipeline compares ids and grows edges in the first stage, and writes the RAM in the second.

    Attributes
    ----------
    current, load, is_newest, measuring
        In the first stage: the visit, the port, whether the round is the window's newest, and whether the
        confidence is being measured.
    absent
        In the first stage, for each slot that a tile can lack: whether this one does.
    seen, loads
        In the second stage: the visit, and whether it loads its tile.
    commands
        In the second stage, by PE: a nearby copy of the mode, as it applies to this visit.
    growth_commands
        The same, in the stage in which edges grow.
    is_oldest, follows
        In the first stage of an early pipeline: whether the round is the window's oldest, and whether the
        visit ahead of this one is to the round before.
    defects
        In the second stage of a load, by PE and offset: whether that vertex is a defect.
    early_defects
        The same, in the first stage of an early pipeline.
    tags
        In the second stage: the tile's tag, and with a confidence that of the round before.
    visited
        In the third stage: the visit.
    """

    def __init__(self, m: Module, plan: SolverPlan, placer: Placer, visit: Any, load: Any) -> None:
        self.current = visit.current
        self.load = load
        self.is_newest = later(m, "is_newest", visit.next_read.newest, 1 + plan.pipeline.ram)
        self.measuring = visit.mode.measuring if plan.confidence.limit else C(0, 1)
        absent, tags = _keep_loaded(m, plan, visit, load)
        self.absent = {slot: absent[bit] for slot, bit in plan.absent_bits.items()}

        self.seen = Signal.like(visit.current, name="seen_visit")
        self.loads = self.seen.swept & visit.mode.load
        self.commands = _copy_command(m, plan, placer, visit)
        self.growth_commands = self.commands
        if plan.pipeline.is_early:
            self.growth_commands = _copy_early_command(m, plan, placer, visit)
            self.is_oldest = later(m, "is_oldest", visit.next_read.oldest, 1 + plan.pipeline.ram)
            self.follows = wire(
                m, "follows", self.seen.valid & (self.current.round == (self.seen.round + 1)[:-1])
            )
            early_defects = bits_of(m, "early_defect", load.defects)
            self.early_defects = dict(zip(plan.wiring.reached, early_defects, strict=True))
        defects = bits_of(m, "defect", later(m, "defects", load.defects, 1))
        self.defects = dict(zip(plan.wiring.reached, defects, strict=True))
        self.tags = later(m, "seen_tags", tags, 1)

        self.visited = Signal.like(visit.current, name="written_visit")
        m.d.sync += [self.seen.eq(visit.current), self.visited.eq(self.seen)]


def _copy_command(m: Module, plan: SolverPlan, placer: Placer, visit: Any) -> dict[int, data.View]:
    command = Signal.like(visit.mode, name="command")
    m.d.comb += command.eq(Mux(visit.current.swept, visit.mode.as_value(), 0))
    if plan.confidence.limit:
        m.d.comb += command.measuring.eq(visit.mode.measuring)
    return _copies(m, plan, placer, "command", command)


def _copy_early_command(m: Module, plan: SolverPlan, placer: Placer, visit: Any) -> dict[int, data.View]:
    members = visit.mode.shape().members
    names = [name for name in (*_EARLY_MODES, *_EARLY_LEVELS) if name in members]
    command = Signal(data.StructLayout(dict.fromkeys([*names, "is_blind"], 1)), name="early_command")
    sweeps = later(m, "read_sweeps", visit.next_read.sweeps, plan.pipeline.ram)
    m.d.comb += command.is_blind.eq(
        sweeps & Cat(visit.mode[name] for name in _BLIND_MODES if name in members).any()
    )
    for name in names:
        m.d.comb += command[name].eq(visit.mode[name] & sweeps if name in _EARLY_MODES else visit.mode[name])
    return _copies(m, plan, placer, "early_command", command)


def _copies(m: Module, plan: SolverPlan, placer: Placer, name: str, command: Any) -> dict[int, data.View]:
    pes = plan.wiring.pes
    found: dict[int, data.View] = {}
    for start in range(0, len(pes), _COMMAND_SPAN):
        copy = copy_of(m, placer, f"{name}_register_{start}", command.as_value())
        found |= dict.fromkeys(pes[start : start + _COMMAND_SPAN], command.shape()(copy))
    return found


def _keep_loaded(m: Module, plan: SolverPlan, visit: Any, load: Any) -> tuple[list[Value], data.View]:
    """Store what every later visit needs of a load. Returns this visit's absent bits, and its tags."""
    tags = data.ArrayLayout(plan.tag_bits, 2 if plan.confidence.limit else 1)
    size = len(load.absent) + tags.size, 1 << plan.address_bits
    # The RAM of several tiles is deep, and its address is known early enough for a register behind it.
    is_early = bool(plan.pipeline.ram)
    # No word is visited in two cycles running, so no read that collides is used.
    m.submodules.tags = ram = (block_ram if is_early and suits_a_block(*size) else lut_ram)(*size)
    write = ram.write_port()
    read = ram.read_port(domain="sync" if is_early else "comb")
    tag_before = Signal(plan.tag_bits)
    with m.If(write.en):
        m.d.sync += tag_before.eq(load.tag)
    m.d.comb += [
        write.en.eq(visit.current.swept & visit.mode.load),
        write.addr.eq(word_of(visit.current)),
        write.data.eq(Cat(load.absent, load.tag, tag_before)),
        read.addr.eq(later(m, "read_word", visit.next_read.word, 1) if is_early else visit.current.round),
    ]
    now = wire(m, "loaded", Mux(write.en, write.data, read.data))
    return bits_of(m, "absent", now[: len(load.absent)]), tags(now[len(load.absent) :])
