"""Two ways to place a component of which a design has thousands of copies.

A *shape* is the parameters of such a component. `Placer` elaborates every copy, which Amaranth's simulator
needs. `Library` defines each shape once and instantiates it, which is ten times quicker to convert, and gives
Verilog with one module for each shape. Both use the same components.
"""

from collections import Counter
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, Protocol, TypeVar

from amaranth import Instance, Module, Signal, Value
from amaranth.hdl import ClockSignal, ResetSignal
from amaranth.lib import wiring

from ...base import limits

FlatPorts = dict[str, tuple[wiring.Flow, Value]]


def without_reset(component: wiring.Component, *ports: str) -> None:
    """Take some output registers off the reset, which would otherwise have to reach the whole array."""
    for port in ports:
        setattr(component, port, Signal.like(getattr(component, port), name=port, reset_less=True))


def flat_ports(component: wiring.Component) -> FlatPorts:
    """A component's ports by their names in Verilog, which has none of width zero."""
    return {
        "__".join(map(str, path)): (member.flow, Value.cast(value))
        for path, member, value in component.signature.flatten(component)
        if len(Value.cast(value))
    }


Added = TypeVar("Added", bound=wiring.Component)
#: What to connect to each port of a component, by the port's name. None stands for a port that it lacks.
Wires = Mapping[str, Any]


class Shape(Protocol):
    """The parameters of a repeated component, as a frozen dataclass. Equal shapes share a Verilog module."""

    @property
    def name(self) -> str:
        """For that module. Where two modules would have one name, the second gets a number after it."""


def _connections(name: str, ports: FlatPorts, wires: Wires) -> dict[str, Value]:
    """The wires, with a new signal for each output that has none, once they are checked against the ports.

    Amaranth would cut or pad a wrong width, and zero a missing input.
    """
    given = {port: Value.cast(value) for port, value in wires.items() if value is not None}
    for port, (flow, own) in ports.items():
        if flow == wiring.Out and port not in given:
            given[port] = Signal(len(own), name=f"{name}_{port}")
    widths = {port: len(value) for port, value in given.items() if len(value)}
    wanted = {port: len(value) for port, (_, value) in ports.items()}
    if widths != wanted:
        raise TypeError(f"{name} has the ports {wanted}, and was given {widths}")
    return given


def _fits_an_instance(ports: FlatPorts) -> bool:
    """Amaranth limits all the inputs of a module together, and its outputs, as it does one signal."""
    inputs, outputs = (
        sum(len(value) for flow, value in ports.values() if flow == way) for way in (wiring.In, wiring.Out)
    )
    # The inputs are numbered after the two constants, and include the clock and the reset.
    return max(inputs + 4, outputs) <= limits.SIGNAL_BITS


class Placer:
    """Elaborates every copy."""

    def add(self, m: Module, name: str, component: Added) -> Added:
        """Add a component of which the design has one, and return it."""
        m.submodules[name] = component
        return component

    def place(
        self, m: Module, name: str, kind: Any, shape: Shape, wires: Wires, *, keep: bool = False
    ) -> Any:
        """Add a copy of a `kind` of component. `keep` stops synthesis from merging it with other logic.

        Returns an object that has the wire of each port as an attribute, those of the outputs among them.
        """
        m.submodules[name] = component = kind(shape)
        ports = flat_ports(component)
        given = _connections(name, ports, wires)
        for port, (flow, own) in ports.items():
            m.d.comb += own.eq(given[port]) if flow == wiring.In else given[port].eq(own)
        return SimpleNamespace(**given)


class Library(Placer):
    """Instantiates every copy, and collects the modules that the instances need."""

    def __init__(self, top: str) -> None:
        # With one underscore, the core of `plain` would collide with a decoder named `plain_core`.
        self._prefix = f"{top}__"
        self._uses = Counter[str]()
        self._modules: dict[tuple[Any, Shape], tuple[str, wiring.Component, FlatPorts]] = {}
        #: Modules still to be converted. Converting one may add more.
        self.pending: list[tuple[str, wiring.Component]] = []

    def add(self, m: Module, name: str, component: Added) -> Added:
        if not _fits_an_instance(ports := flat_ports(component)):
            return super().add(m, name, component)
        own = {port: value for port, (_, value) in ports.items()}
        m.submodules[name] = _instance(self._define(name, component), component, ports, own, keep=False)
        return component

    def place(
        self, m: Module, name: str, kind: Any, shape: Shape, wires: Wires, *, keep: bool = False
    ) -> Any:
        if (kind, shape) not in self._modules:
            component = kind(shape)
            self._modules[kind, shape] = self._define(shape.name, component), component, flat_ports(component)
        module, component, ports = self._modules[kind, shape]
        given = _connections(name, ports, wires)
        m.submodules[name] = _instance(module, component, ports, given, keep=keep)
        return SimpleNamespace(**given)

    def _define(self, name: str, component: wiring.Component) -> str:
        """Returns the name of a new module, which no other has."""
        self._uses[name] += 1
        module = self._prefix + (f"{name}_variant{self._uses[name]}" if self._uses[name] > 1 else name)
        self.pending.append((module, component))
        return module


def _instance(module: str, component: object, ports: FlatPorts, given: Wires, *, keep: bool) -> Instance:
    clock = [("i", "clk", ClockSignal()), ("i", "rst", ResetSignal())]
    wires: list[Any] = [] if getattr(component, "combinational", False) else clock
    wires += [("i" if flow == wiring.In else "o", port, given[port]) for port, (flow, _) in ports.items()]
    if keep:
        wires.append(("a", "keep_hierarchy", "yes"))
    return Instance(module, *wires)
