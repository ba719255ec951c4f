"""Decode sampled shots, and report cycles and logical errors."""

from argparse import ArgumentParser, Namespace

from helios_hdl.cli.options import Outcome, add_design, add_engine, add_noise, design_from, given
from helios_hdl.cli.summaries import of_report


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_noise(parser)
    add_engine(parser)
    parser.add_argument(
        "--shots", type=int, help="default 10,000; a stream's default is about 100,000 rounds"
    )
    parser.add_argument("--round-period", type=int, metavar="CYCLES", help="with --window (default 100)")


def execute(options: Namespace) -> Outcome:
    design = design_from(options)
    from ..simulation import simulate

    report = simulate(design, **given(options, "p", "shots", "seed", "engine", "round_period", "vcd"))
    return of_report(report, f"simulated: {options.engine or 'model'} engine, {design.pe} PE")
