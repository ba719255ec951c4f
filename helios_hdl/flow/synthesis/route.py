"""Placing and routing for the ECP5 with nextpnr."""

from pathlib import Path
from typing import NamedTuple

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...gateware.decoder import Decoder
from ...gateware.shared.shapes import Placer, flat_ports
from ..tools import read_report, run_tool
from .netlist import Netlist

#: The part on a ULX3S 85F.
ECP5_OPTIONS = ["--85k", "--package", "CABGA381", "--speed", "6"]


class Timing(NamedTuple):
    """The highest clock of a routed design, and the named signals along its slowest path."""

    fmax_mhz: float
    critical_path: list[str]


class PinlessWrapper(wiring.Component):
    """Feeds every input of a decoder from a shift register, and folds every output into another.

    So the decoder needs only two pins, each of its paths runs from a register to a register, and none can be
    optimized away.

    Ports
    -----
    serial_in : In(1)
    serial_out : Out(1)
    """

    def __init__(self, decoder: Decoder, placer: Placer) -> None:
        self._decoder = decoder
        self._placer = placer
        super().__init__({"serial_in": In(1), "serial_out": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._placer.add(m, "decoder", self._decoder)
        ports = flat_ports(self._decoder).values()
        inputs, outputs = (Cat(value for flow, value in ports if flow == side) for side in (In, Out))
        feed = Signal(len(inputs), reset_less=True)
        fold = Signal(len(outputs), reset_less=True)
        m.d.sync += [feed.eq(Cat(self.serial_in, feed)), fold.eq((fold << 1) ^ outputs)]
        m.d.comb += [inputs.eq(feed), self.serial_out.eq(fold[-1])]
        return m


def place_and_route(folder: Path, netlist: Netlist, options: list[str], seed: int) -> Timing:
    """Run nextpnr. `options` name the chip and the netlist's file. The caller judges a missed clock."""
    arguments = ["--seed", str(seed), "--report", "timing.json", "--timing-allow-fail", *options]
    run_tool("nextpnr-ecp5", ["--quiet", "--log", "nextpnr.log", *arguments], folder)
    report = read_report(folder / "timing.json")
    paths = [found["path"] for found in report["critical_paths"] if found["from"] == found["to"] != "<async>"]
    hops = max(paths, key=lambda path: sum(hop["delay"] for hop in path))
    # The registers at the two ends, and between them those nets that synthesis left with a name of ours.
    start, *nets = (netlist.net_name(hop["net"]) for hop in hops if hop["type"] == "routing")
    end = netlist.output_name(hops[-1]["to"]["cell"])
    names = [start, *(net for net in dict.fromkeys(nets) if net not in (start, end)), end]
    return Timing(
        fmax_mhz=round(min(clock["achieved"] for clock in report["fmax"].values()), 2),
        critical_path=[name for name in names if name],
    )
