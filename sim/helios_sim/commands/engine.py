"""The flag --engine, and what a report says of the engine that made its figures."""

from argparse import ArgumentParser
from typing import Any

from helios_hdl.base.choices import ENGINES

_NOTES = {
    "model": "The engine is the software model, which does not follow a change to the gateware. "
    "To run the gateware itself, add --engine verilator.",
    "verilator": "The engine is Verilator, which ran the generated Verilog.",
    "amaranth": "The engine is Amaranth's simulator, which ran the gateware's components.",
}


def add_engine_choice(parser: ArgumentParser) -> None:
    parser.add_argument("--engine", choices=ENGINES, help="default model; the others run the gateware itself")


def with_engine(engine: str | None, facts: dict[str, Any], summary: str) -> tuple[dict[str, Any], str]:
    """A command's outcome, with what ran the decoder."""
    engine = engine or "model"
    return facts | {"engine": engine, "ran_gateware": engine != "model"}, f"{summary}\n{_NOTES[engine]}"
