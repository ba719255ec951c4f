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


class Stages:
    """What the array knows of a visit, given its ports `visit` and `load`.

    In the first stage the RAM is read, in the second the PEs work, and in the third the RAM is written.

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
    defects
        In the second stage of a load, by PE and offset: whether that vertex is a defect.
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
    pes = plan.wiring.pes
    found: dict[int, data.View] = {}
    for start in range(0, len(pes), _COMMAND_SPAN):
        copy = copy_of(m, placer, f"command_register_{start}", command.as_value())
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
