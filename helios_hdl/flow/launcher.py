"""Starts a tool that is compiled to WebAssembly, in a way that works on any machine.

Usage: `python launcher.py MODULE[:FUNCTION] free|bounded ARGUMENTS`, where `bounded` is for a process under
`ulimit`. By default wasmtime reserves over 8 GB of addresses to save its bounds checks, keeps its first
memory in a file, and fails without a writable cache. The tools' own launchers have no setting for any of
these.
"""

import runpy
import sys
from importlib import import_module
from typing import Any

import wasmtime


def _adapt(bounded: bool) -> None:
    class Config(wasmtime.Config):
        def __init__(self) -> None:
            super().__init__()
            if bounded:
                self.memory_reservation = 0
                self.memory_reservation_for_growth = 2**29
                self.memory_init_cow = False
                self.parallel_compilation = False

        def __setattr__(self, name: str, value: Any) -> None:
            try:
                super().__setattr__(name, value)
            except wasmtime.WasmtimeError:
                if name != "cache":
                    raise

    wasmtime.Config = Config  # type: ignore[misc]


if __name__ == "__main__":
    module, _, function = sys.argv.pop(1).partition(":")
    _adapt(bounded=sys.argv.pop(1) == "bounded")
    sys.argv[0] = module
    if function:
        sys.exit(getattr(import_module(module), function)())
    runpy.run_module(module, run_name="__main__")
