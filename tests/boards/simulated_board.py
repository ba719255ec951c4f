"""The whole top level in Verilator, behind a pseudo-terminal."""

import ctypes
import os
import pty
import select
import threading
import tty
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from helios_boards.gateware.top import BoardTop
from helios_hdl.flow.convert import to_rtlil, to_verilog
from helios_sim.engines.verilator_build import build_library

DIVISOR = 8


class Cable:
    """`to_board` and `to_host` may damage what passes. `leds` follows the board's."""

    def __init__(self, port):
        self.port, self.leds = port, 0
        self.to_board = self.to_host = lambda content: content


@cache
def _library(design):
    verilog = to_verilog(
        to_rtlil(design, "board", lambda decoder, placer: BoardTop(decoder, placer, divisor=DIVISOR))
    )
    library = build_library(verilog, Path(__file__).with_name("uart_pins.cpp").read_text(), top="board")
    library.board_open.restype = ctypes.c_void_p
    return library


@contextmanager
def pseudo_terminal():
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    try:
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


@contextmanager
def simulated_board(design):
    library, stop = _library(design), threading.Event()
    board, buffer = ctypes.c_void_p(library.board_open()), ctypes.create_string_buffer(4096)
    with pseudo_terminal() as (ours, port):
        cable = Cable(port)

        def serve():
            while not stop.is_set():
                waiting = select.select([ours], [], [], 0)[0]
                sent = cable.to_board(os.read(ours, 4096)) if waiting else b""
                count = library.board_run(board, DIVISOR, sent, len(sent), 300, buffer, len(buffer))
                cable.leds = library.board_leds(board)
                if count:
                    os.write(ours, cable.to_host(buffer.raw[:count]))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield cable
        finally:
            stop.set()
            thread.join()
            library.board_close(board)
