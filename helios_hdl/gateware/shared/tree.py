"""The tree of control nodes: status goes up it, and commands come down."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .shapes import Placer, without_reset

#: The PEs that share one copy of the command register.
COMMAND_SPAN = 16
#: The edges' bits that share a first register, which stands beside the PEs' status registers.
EDGE_SPAN = 6
_LUT_INPUTS = 6


@dataclass(frozen=True, kw_only=True)
class NodeShape:
    """The parameters of a `ControlNode`. One that is not `registered` is a gate inside the root."""

    children: int
    parity: bool
    registered: bool

    @property
    def name(self) -> str:
        return (
            f"{'control' if self.registered else 'gate'}_{'parity' if self.parity else 'any'}{self.children}"
        )


class ControlNode(wiring.Component):
    """One node of a tree that gathers bits from the array.

    Ports
    -----
    children : In(children)
    summary : Out(1)
        Whether any child is set, or with `parity`, an odd number of them. It comes a cycle later if the node
        is registered.
    """

    def __init__(self, shape: NodeShape) -> None:
        self._parity = shape.parity
        self.combinational = not shape.registered
        super().__init__({"children": In(shape.children), "summary": Out(1)})
        without_reset(self, "summary")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        domain = m.d.comb if self.combinational else m.d.sync
        domain += self.summary.eq(self.children.xor() if self._parity else self.children.any())
        return m


@dataclass(frozen=True)
class CommandShape:
    """The parameter of a `CommandRegister`."""

    width: int

    @property
    def name(self) -> str:
        return f"command_register{self.width}"


class CommandRegister(wiring.Component):
    """One copy of a command, which synthesis must not merge with the other copies.

    Ports
    -----
    incoming : In(width)
    command : Out(width)
        The same, a cycle later.
    """

    def __init__(self, shape: CommandShape) -> None:
        super().__init__({"incoming": In(shape.width), "command": Out(shape.width)})
        without_reset(self, "command")
        self.command.attrs["keep"] = "true"

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.sync += self.command.eq(self.incoming)
        return m


def gather(
    m: Module, placer: Placer, name: str, bits: Sequence[Value], fan_ins: list[int], *, parity: bool = False
) -> Value:
    """Whether any of the `bits` is set, or with `parity`, an odd number of them.

    They pass one level of registered nodes for each of the `fan_ins`, and the root joins what is left.
    They come as a list, since each slice of a `Cat` costs Amaranth the time of all its parts.
    """

    def level(bits: Sequence[Value], number: int, fan_in: int, registered: bool) -> list[Value]:
        summaries: list[Value] = []
        for index, start in enumerate(range(0, len(bits), fan_in)):
            children = Cat(bits[start : start + fan_in])
            shape = NodeShape(children=len(children), parity=parity, registered=registered)
            node = f"{name}_node_{number}_{index}"
            summaries.append(
                placer.place(m, node, ControlNode, shape, {"children": children}, keep=not registered).summary
            )
        return summaries

    numbers = count()
    for fan_in in fan_ins:
        bits = level(bits, next(numbers), fan_in, registered=True)
    if len(bits) > _LUT_INPUTS**3:
        # Left alone, the mapper builds a root this wide from small LUTs, in nearly twice the levels.
        while len(bits) > _LUT_INPUTS**2:
            bits = level(bits, next(numbers), _LUT_INPUTS, registered=False)
    return Cat(bits).xor() if parity else Cat(bits).any()


def summarize(m: Module, placer: Placer, source: Any, fan_ins: list[int], *, registered: bool = False) -> Any:
    """From an interface with a bit for each PE in each member, one whose members say whether any is set.

    If the summary is `registered`, it takes a cycle more than the levels of nodes do.
    """
    summary = wiring.Signature(dict.fromkeys(source.signature.members, Out(1))).create(path=("summary",))
    for name in summary.signature.members:
        without_reset(summary, name)
        domain = m.d.sync if registered else m.d.comb
        domain += getattr(summary, name).eq(gather(m, placer, name, [*getattr(source, name)], fan_ins))
    return summary


def copy_of(m: Module, placer: Placer, name: str, value: Value) -> Signal:
    """A value, a cycle later, from a register of its own that can stand near its readers."""
    copy = Signal(len(value), name=name.replace("_register", ""))
    placer.place(
        m, name, CommandRegister, CommandShape(len(value)), {"incoming": value, "command": copy}, keep=True
    )
    return copy


def broadcast(
    m: Module, placer: Placer, command: Value, *, leaves: int, delay: int, fan_in: int
) -> list[Value]:
    """Copy a command into `leaves` registers, through `delay` levels of registers above them."""
    copies = [command]
    for level in reversed(range(delay + 1)):
        sources = copies
        copies = []
        needed = -(-leaves // fan_in**level)
        for index in range(needed):
            source = sources[index * len(sources) // needed]
            copies.append(copy_of(m, placer, f"command_register_{level}_{index}", source))
    return copies
