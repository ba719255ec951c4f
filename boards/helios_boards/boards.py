"""The boards that we know, and the glue between any Amaranth platform and the top level."""

from importlib import import_module
from math import isclose
from typing import Any, NamedTuple

from amaranth import DomainRenamer, Elaboratable, Fragment, Module
from amaranth.build import ResourceError
from amaranth.lib import io
from amaranth.vendor import LatticePlatform

from helios_hdl.base.errors import HeliosError, first_line, require_choice
from helios_hdl.base.extras import optional_module
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.flow.convert import library_rtlil, to_verilog
from helios_hdl.gateware.decoder import Decoder
from helios_hdl.gateware.shared.shapes import Library

from .gateware.top import BoardTop
from .pll import Pll, can_feed_pll
from .protocol import require_baud


class Board(NamedTuple):
    """Where a board's Amaranth platform is defined, and its name in openFPGALoader if it has one."""

    module: str
    platform: str
    loader: str | None


BOARDS = {
    "ulx3s": Board("amaranth_boards.ulx3s", "ULX3S_85F_Platform", "ulx3s"),
    "ecp5-5g-evn": Board("amaranth_boards.ecp5_5g_evn", "ECP55GEVNPlatform", "ecp5_evn"),
    "vcu129": Board("helios_boards.vcu129", "VCU129Platform", None),
}


def platform_of(name: str) -> Any:
    require_choice("board", name, tuple(BOARDS))
    optional_module("amaranth_boards")
    board = BOARDS[name]
    try:
        return getattr(import_module(board.module), board.platform)()
    except (ImportError, AttributeError, TypeError) as error:
        raise HeliosError(
            f"Cannot make the platform of the board {name!r}: {first_line(error)}. Check its line in BOARDS."
        ) from None


def name_of(platform: Any) -> str:
    """A platform's name in `BOARDS`, or else that of its class."""
    kind = type(platform)
    names = (name for name, board in BOARDS.items() if board[:2] == (kind.__module__, kind.__name__))
    return next(names, kind.__name__)


def fixed_clock(platform: Any) -> float | None:
    """The only clock that a decoder can have on a platform, in MHz, or None if we can set up its PLL."""
    mhz: float = platform.default_clk_frequency / 1e6
    return None if isinstance(platform, LatticePlatform) and can_feed_pll(mhz) else mhz


def is_fixed_at(platform: Any, mhz: float) -> bool:
    """Whether a clock is the platform's `fixed_clock`, to the digits that our messages show."""
    fixed = fixed_clock(platform)
    return fixed is not None and isclose(mhz, fixed, rel_tol=1e-5)


def uart_divisor(clock: float, baud: int) -> int:
    """The clock cycles of one bit on the line, for a clock in Hz."""
    require_baud(baud)
    divisor = round(clock / baud)
    if divisor < 8 or abs(clock / divisor / baud - 1) > 0.02:
        raise HeliosError(
            f"A clock of {clock / 1e6:g} MHz cannot make {baud:,} baud within 2%. Give --baud 115200."
        )
    return divisor


class OnPlatform(Elaboratable):
    """The top level on a platform's first UART and its LEDs. The decoder goes in as a Verilog file."""

    def __init__(self, design: Design, divisor: int, pll: Pll | None) -> None:
        self._design = design
        self._divisor = divisor
        self._pll = pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        library = Library(DEFAULT_TOP)
        top = BoardTop(Decoder(self._design, _placer=library), library, divisor=self._divisor)
        # Elaborated here, since the library has its modules only after that.
        if self._pll:
            self._pll.add_domain(m, platform, "fast")
        m.submodules.board = Fragment.get(DomainRenamer("fast")(top) if self._pll else top, platform)
        platform.add_file("decoder.v", to_verilog(library_rtlil(library)))

        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(rx.i), tx.o.eq(top.tx)]
        if any(kind.__module__ == "amaranth_boards.ulx3s" for kind in type(platform).__mro__):
            # While this pin is not high, the board's ESP32 may load the FPGA again.
            m.submodules.wifi_gpio0 = gpio0 = io.Buffer("o", platform.request("esp32", 0, dir="-").gpio0)
            m.d.comb += gpio0.o.eq(1)
        for index, state in enumerate(top.leds):
            try:
                port = platform.request("led", index, dir="-")
            except ResourceError:
                break
            m.submodules[f"led_{index}"] = led = io.Buffer("o", port)
            m.d.comb += led.o.eq(state)
        return m
