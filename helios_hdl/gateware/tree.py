"""The tree of control nodes: status goes up it, and commands come down."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..graph.errors import HeliosError
from .shapes import Placer, without_reset

#: The PEs that share one copy of the command register.
COMMAND_SPAN = 16


@dataclass(frozen=True, kw_only=True)
class NodeShape:
    children: int
    parity: bool

    @property
    def name(self) -> str:
        return f"control_{'parity' if self.parity else 'any'}{self.children}"

    def build(self) -> "ControlNode":
        return ControlNode(children=self.children, parity=self.parity)


class ControlNode(wiring.Component):
    """Reports whether any of its children is set, or with `parity`, an odd number. Latency is one cycle."""

    children: Any
    summary: Any

    def __init__(self, *, children: int, parity: bool = False) -> None:
        if children < 1:
            raise HeliosError(f"A control node needs at least 1 child, not {children}.")
        self._parity = parity
        super().__init__({"children": In(children), "summary": Out(1)})
        without_reset(self, "summary")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.summary.eq(self.children.xor() if self._parity else self.children.any())
        return m


@dataclass(frozen=True)
class CommandShape:
    width: int

    @property
    def name(self) -> str:
        return "command_register"

    def build(self) -> "CommandRegister":
        return CommandRegister(self.width)


class CommandRegister(wiring.Component):
    """One copy of the controller's command. Latency is one cycle."""

    incoming: Any
    command: Any

    def __init__(self, width: int) -> None:
        super().__init__({"incoming": In(width), "command": Out(width)})
        without_reset(self, "command")
        self.command.attrs["keep"] = "true"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.command.eq(self.incoming)
        return m


def gather(
    m: Module, placer: Placer, name: str, bits: Any, fan_ins: list[int], *, parity: bool = False
) -> Value:
    """Pass bits through one level of nodes for each fan-in, and return what the root makes of the rest."""
    for level, fan_in in enumerate(fan_ins):
        summaries = []
        for index, start in enumerate(range(0, len(bits), fan_in)):
            children = bits[start : start + fan_in]
            summaries.append(Signal(name=f"{name}_{level}_{index}"))
            shape = NodeShape(children=len(children), parity=parity)
            placer.place(
                m, f"{name}_node_{level}_{index}", shape, {"children": children, "summary": summaries[-1]}
            )
        bits = Cat(summaries)
    return bits.xor() if parity else bits.any()


def broadcast(
    m: Module, placer: Placer, command: Value, *, leaves: int, delay: int, fan_in: int
) -> list[Value]:
    """Copy a command into `leaves` registers, through `delay` levels of registers above them."""
    copies = [command]
    for level in reversed(range(delay + 1)):
        sources, copies = copies, []
        count = -(-leaves // fan_in**level)
        for index in range(count):
            copies.append(Signal(len(command), name=f"command_{level}_{index}"))
            ports = {"incoming": sources[index * len(sources) // count], "command": copies[-1]}
            placer.place(m, f"command_register_{level}_{index}", CommandShape(len(command)), ports, keep=True)
    return copies
