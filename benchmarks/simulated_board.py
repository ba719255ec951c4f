"""The whole board top level in Verilator, down to its UART pins, for the benchmarks and the tests."""

import ctypes
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

from helios_boards.gateware.top import BoardTop
from helios_boards.protocol import DEFAULT_BAUD
from helios_hdl import Design
from helios_hdl.flow.convert import to_rtlil, to_verilog
from helios_sim.engines.verilator_build import build_library

#: The fewest cycles that a bit may take, so at the default rate the clock is only 8 MHz.
DIVISOR = 8
_HERTZ = DIVISOR * DEFAULT_BAUD


@cache
def board_verilog(design: Design) -> str:
    return to_verilog(
        to_rtlil(design, "board", lambda decoder, placer: BoardTop(decoder, placer, divisor=DIVISOR))
    )


class Pins:
    """The far end of a board's UART. Time passes only in `run`."""

    def __init__(self, verilog: str) -> None:
        self._library = build_library(
            verilog, Path(__file__).with_name("uart_pins.cpp").read_text(), top="board"
        )
        self._library.board_open.restype = ctypes.c_void_p
        self._board, self.cycles = ctypes.c_void_p(self._library.board_open(DIVISOR)), 0

    def send(self, content: bytes) -> None:
        self._library.board_send(self._board, content, len(content))

    def run(self, cycles: int) -> bytes:
        """What the board sent meanwhile."""
        room = ctypes.create_string_buffer(1 + cycles // DIVISOR)
        count = self._library.board_run(self._board, cycles, room)
        self.cycles += cycles
        return room.raw[:count]

    def reset(self) -> None:
        self._library.board_reset(self._board)

    @property
    def leds(self) -> int:
        return self._library.board_leds(self._board)

    def close(self) -> None:
        self._library.board_close(self._board)


class TimedPort:
    """Stands in for a serial port, in simulated time. Every byte to the host is `latency` seconds late."""

    def __init__(self, pins: Pins, latency: float) -> None:
        self._pins, self._latency = pins, latency
        self._on_the_way, self._arrived = deque[tuple[float, bytes]](), b""

    @property
    def now(self) -> float:
        return self._pins.cycles / _HERTZ

    @property
    def in_waiting(self) -> int:
        return len(self._arrived)

    def _wait(self, seconds: float) -> None:
        content = self._pins.run(round(seconds * _HERTZ))
        self._on_the_way.append((self.now + self._latency, content))
        while self._on_the_way and self._on_the_way[0][0] <= self.now:
            self._arrived += self._on_the_way.popleft()[1]

    def write(self, content: bytes) -> None:
        self._pins.send(content)

    def read(self, count: int) -> bytes:
        deadline = self.now + 0.02
        while not self._arrived and self.now < deadline:
            self._wait(0.0005)
        found, self._arrived = self._arrived[:count], self._arrived[count:]
        return found

    def close(self) -> None:
        self._pins.close()


def share_of_line(bits: int, seconds: float) -> float:
    """8N1 carries 8 bits of data in 10."""
    return bits / (0.8 * DEFAULT_BAUD * seconds)


@contextmanager
def behind_a_bridge(verilog: str, *, latency: float = 0.016) -> Iterator[Any]:
    """A `Host` that is made inside gets this port, whatever name it gives, and keeps the board's time."""
    port = TimedPort(Pins(verilog), latency)
    clock = SimpleNamespace(monotonic=lambda: port.now)
    with mock.patch("serial.Serial", return_value=port), mock.patch("helios_boards.link.time", clock):
        yield port
