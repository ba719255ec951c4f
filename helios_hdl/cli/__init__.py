"""The `helios` command: its parser, and how it reports errors and interruptions.

A subcommand is a module. Its docstring is its help, `configure` adds its flags, and `execute` does its work
and returns an `Outcome`. It imports its libraries only when it runs, so that `--help` is quick.
"""

import argparse
import gc
import json
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from types import ModuleType
from typing import Any, NoReturn

from ..base.errors import HeliosError, HeliosWarning
from ..base.files import hold_closed_streams, print_whole
from ..base.machine import is_out_of_memory, out_of_memory, require_addresses
from ..base.progress import notes_wanted
from . import compiling, generate, learning, synth, weight_writes
from .interrupts import stopping_on_signals
from .summaries import faults_in

#: The group of entry points through which another package adds a command. Each names a module like ours.
_GROUP = "helios.commands"


def _commands() -> dict[str, ModuleType]:
    others = {entry.name: entry.load() for entry in metadata.entry_points(group=_GROUP)}
    own = {
        "generate": generate,
        "synth": synth,
        "weights": weight_writes,
        "compile": compiling,
        "learn": learning,
    }
    return own | dict(sorted(others.items()))


class _StoreOnce(argparse.Action):
    """Stores a flag's value as argparse does, and warns if that replaces another value."""

    def __call__(self, _: Any, options: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) not in (self.default, value):
            remedy = "List all the values after one flag" if self.nargs else "Give it once"
            _warn(f"{flag} is given more than once, and only the last has an effect. {remedy}.")
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"helios: error: {message}. See `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="helios", description="Generate, simulate and synthesize FPGA Union-Find decoders.")
    parser.add_argument("--version", action="version", version=f"helios {metadata.version('helios-hdl')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _commands().items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        command.set_defaults(execute=module.execute)
    return parser


def _warn(message: Warning | str, *_: object) -> None:
    print(f"helios: warning: {message}", file=sys.stderr)


def _execute(options: argparse.Namespace) -> int:
    """Run the chosen subcommand, print its outcome, and return the exit status."""
    signals: list[int] = []
    notes_wanted.set()
    try:
        with stopping_on_signals(signals):
            require_addresses()
            facts, summary = options.execute(options)
            if options.json or summary:
                print_whole(json.dumps(facts) if options.json else summary)
    except BaseException as error:
        # Amaranth warns of every component that a failure leaves half built.
        warnings.simplefilter("ignore")
        if not signals:
            return _fail(error)
    finally:
        notes_wanted.clear()
    if signals:
        print("helios: interrupted", file=sys.stderr)
        return 128 + signals[0]
    if getattr(options, "strict", False) and (faults := faults_in(facts)):
        print(f"helios: error: --strict found {faults}.", file=sys.stderr)
        return 3
    return 0


def _fail(error: BaseException) -> int:
    """Report an error that the user can mend, and return the exit status. Raise any other."""
    if isinstance(error, BrokenPipeError):
        # The reader has gone, as `head` does.
        return 141
    if isinstance(error, HeliosError):
        message = str(error)
    elif is_out_of_memory(f"{type(error).__name__}: {error}"):
        message = out_of_memory()
    elif isinstance(error, OSError):
        message = str(error)
    else:
        raise error
    print(f"helios: error: {message}", file=sys.stderr)
    return 1


def main(arguments: Sequence[str] | None = None) -> int:
    hold_closed_streams()
    try:
        options = _parser().parse_args(arguments)
    except KeyboardInterrupt:
        print("helios: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    with warnings.catch_warnings():
        warnings.simplefilter("default", HeliosWarning)
        warnings.showwarning = _warn  # type: ignore[assignment]
        status = _execute(options)
        if status:
            # While the warnings of what is left over are still ignored.
            gc.collect()
    return status
