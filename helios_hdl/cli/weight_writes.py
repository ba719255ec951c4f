"""Turn a new error model into writes for a decoder made with --runtime-weights."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..base.errors import HeliosError
from .options import Outcome, add_options, given


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--manifest", required=True, metavar="F", help="the decoder's .json")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--circuit", metavar="F", help="the new Stim circuit")
    source.add_argument("--dem", metavar="F", help="the new detector error model")
    add_options(parser, "prior", "drop_hyperedges")
    parser.add_argument("-o", "--output", metavar="F", help="one hex word a line (default: standard output)")


def execute(options: Namespace) -> Outcome:
    from ..base.files import require_apart, write_together
    from ..design.file.building import graph_of, load_source
    from ..design.file.reader import Request
    from ..design.recalibrate import read_adjustable, writes_for
    from .loading import loading

    require_apart([options.output or 1], [options.manifest, options.circuit, options.dem, options.prior])
    if options.prior is not None and options.circuit is None:
        raise HeliosError(
            "--prior gives a circuit's probabilities. Add --circuit, or give the model as --dem."
        )
    hardware = read_adjustable(options.manifest)
    reading = given(options, "prior", "drop_hyperedges") | {"folded": bool(hardware.get("table"))}
    with loading(options.circuit or options.dem), warnings.catch_warnings():
        # The manifest has the rounds, so it does not matter which coordinate of the new model is time.
        warnings.filterwarnings("ignore", ".*--time-axis")
        loaded = load_source(Request(options=given(options, "circuit", "dem")))
        writes = writes_for(hardware, graph_of(loaded, heralded=bool(hardware["heralds"]), **reading))
    text = "\n".join(f"{word:x}" for word in writes)
    if options.output:
        write_together({Path(options.output): text + "\n"})
        text = f"Wrote {len(writes):,} writes to {options.output}."
    return {"writes": writes}, text
