"""The simulated board behind a pseudo-terminal."""

import os
import pty
import select
import threading
import tty
from contextlib import closing, contextmanager

from benchmarks.simulated_board import Pins, board_verilog


class Cable:
    """`to_board` and `to_host` may damage what passes."""

    def __init__(self, port, pins):
        self.port, self.pins = port, pins
        self.to_board = self.to_host = lambda content: content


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
    """Of a design, or of a top level's Verilog."""
    stop, verilog = threading.Event(), design if isinstance(design, str) else board_verilog(design)
    with closing(Pins(verilog)) as pins, pseudo_terminal() as (ours, port):
        cable = Cable(port, pins)

        def serve():
            while not stop.is_set():
                if select.select([ours], [], [], 0)[0]:
                    pins.send(cable.to_board(os.read(ours, 4096)))
                if received := pins.run(2000):
                    os.write(ours, cable.to_host(received))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield cable
        finally:
            stop.set()
            thread.join()
