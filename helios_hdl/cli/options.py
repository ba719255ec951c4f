"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..base.choices import ENGINES, FORMATS, ONLY_WITH, PES
from ..base.errors import HeliosError

if TYPE_CHECKING:
    from ..design.design import Design

#: What a command returns: its JSON object, and its summary for people.
Outcome = tuple[dict[str, Any], str]

_DESIGN = ["pe", "fan_in", "correction", "correlated", "passes", "min_hint", "erasures", "runtime_weights"]
_DESIGN += ["hint_strength", "confidence", "confidence_limit", "folded", "window", "commit", "fifo_depth"]
_DESIGN += ["measurements", "repeat"]
_READING = ["time_axis", "drop_hyperedges"]
#: Those that have no meaning without shots to decode.
SHOT_OPTIONS = [
    "target",
    "in_format",
    "out_format",
    "confidence_out",
    "outcomes_out",
    "sweep",
    "sweep_format",
]
_NEEDS = ONLY_WITH | {"spread": ("distance",), "spread_seed": ("spread",), "repeat": ("folded",)}


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set. The Python functions hold the defaults."""
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_drop_hyperedges(parser: Any) -> None:
    parser.add_argument(
        "--drop-hyperedges", action="store_true", default=None, help="leave out errors that are not edges"
    )


def add_design(parser: ArgumentParser, *, or_manifest: bool = False) -> None:
    graph = parser.add_argument_group("the graph")
    source = graph.add_mutually_exclusive_group(required=True)
    source.add_argument("-d", "--distance", type=int, metavar="D", help="the rotated surface code, D odd")
    source.add_argument("--circuit", metavar="F", help="a Stim circuit")
    source.add_argument("--dem", metavar="F", help="a Stim detector error model")
    if or_manifest:
        source.add_argument("--manifest", metavar="F", help="the .json that came with the bitstream")
    add = graph.add_argument
    add("--rounds", type=int, metavar="R", help="the beats of a shot: with -d, its rounds (default D)")
    add("--repeat", type=int, metavar="N", help="with --folded: the circuit's longest REPEAT runs N times")
    add("--max-weight", type=int, metavar="W", help="default 2 with -d, 16 with a Stim file")
    add("--time-axis", type=int, metavar="K", help="the coordinate that is time, from 0 (default: found)")
    add_drop_hyperedges(graph)
    add("--spread", type=float, metavar="S", help="with -d: draw each fault's p from N(p, S*p)")
    add("--spread-seed", type=int, metavar="N", help="the seed of that draw (default 0)")

    add = parser.add_argument_group("the decoder").add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--pe", choices=PES, help="default fast")
    add("--fan-in", type=int, metavar="N", help="the most children of a control node (default 5000)")
    add("--correction", **switch, help="add the correction to the result, one bit for each edge")
    add("--correlated", "--enable_correlations", **switch, help="lower weights by hints between edges")
    add("--passes", type=int, metavar="N", help="with --correlated: the most passes, from 1 (default 2)")
    add("--hint-strength", type=float, metavar="A", help="with --correlated: 0 to 1 (default: by the noise)")
    add(
        "--min-hint", type=float, metavar="Q", help="with --correlated: prune weaker partners (default 0.005)"
    )
    add("--confidence", **switch, help="add to the result how sure the decoder is")
    add("--confidence-limit", type=int, metavar="N", help="where it saturates (default: by --max-weight)")
    add("--erasures", **switch, help="add an erasure flag for each edge to the input")
    add("--runtime-weights", **switch, help="add a port that writes weights")
    add("--measurements", **switch, help="take the circuit's measurements, and give the corrected outcomes")
    add("--folded", **switch, help="one round of PEs and the window in RAM: any experiment, on a small chip")
    add("--window", type=int, metavar="W", help="stream, with a window of W rounds")
    add("--commit", type=int, metavar="C", help="the rounds that each window commits")
    add("--fifo-depth", type=int, metavar="N", help="when streaming: the rounds that can queue (default 16)")


def design_from(options: Namespace, *, for_hardware: bool = False) -> "Design":
    """With `for_hardware`, a file that is too large for the dedicated array is refused at once."""
    from ..design.design import Design
    from .loading import graph_from, loading

    for name, needed in _NEEDS.items():
        if given(options, name) and not given(options, *needed):
            others = " or ".join(map(_flag, needed))
            raise HeliosError(f"{_flag(name)} has no effect without {others}. Add that, or leave it out.")
    parameters, weight = given(options, *_DESIGN), given(options, "max_weight")
    reading = given(options, *_READING)
    if options.distance is not None:
        for name in reading:
            raise HeliosError(f"{_flag(name)} is for a Stim file. Leave it out with -d.")
        noise = given(options, "spread", "spread_seed")
        return Design.from_distance(options.distance, options.rounds, **weight, **noise, **parameters)
    reading |= given(options, "folded")
    is_array = for_hardware and not options.folded and options.window is None
    with loading(options):
        graph = graph_from(options, heralded=bool(options.erasures), is_array=is_array, **weight, **reading)
        return Design(graph, length=options.rounds, **parameters)


def refuse_design_options(options: Namespace) -> None:
    if options.repeat is not None:
        raise HeliosError(
            "A manifest has no REPEAT. Give --circuit and the design's options in its place, or make a "
            "manifest for that count with `helios generate --repeat`. The bitstream stays the same."
        )
    for name in given(options, *_DESIGN, *_READING, "max_weight", "spread", "spread_seed"):
        raise HeliosError(f"The manifest describes the whole design. Leave out {_flag(name)}.")


def add_module(parser: ArgumentParser, *, axi: str) -> None:
    """`axi` is that flag's help."""
    add = parser.add_argument_group("the module").add_argument
    add("--top", metavar="NAME", help="its name (default helios_decoder)")
    add("--axi", action="store_true", help=axi)
    add("--registers", action="store_true", help="with --axi: counters and weights behind an AXI4-Lite port")
    add("--dma", action="store_true", help="with --axi: pad each TDATA to a width that AXI DMA takes")


def add_noise(parser: ArgumentParser) -> None:
    parser.add_argument("-p", type=float, help="with -d: the physical error rate (default 0.001)")
    parser.add_argument("--seed", type=int, help="default 0")


def add_engine(parser: ArgumentParser) -> None:
    parser.add_argument("--engine", choices=ENGINES, help="default model")
    parser.add_argument("--vcd", metavar="F", help="write waveforms, on the verilator and amaranth engines")


def add_shot_files(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("files, as for `pymatching predict`").add_argument
    add("--in", dest="source", metavar="F", help="the shots; - is standard input")
    add("--in_format", choices=FORMATS, help="default b8")
    add("--out", dest="target", metavar="F", help="the predictions (default: standard output)")
    add("--out_format", choices=FORMATS, help="default 01")
    add("--confidence_out", metavar="F", help="each shot's confidence, an integer a line")
    add("--outcomes_out", metavar="F", help="with --measurements: the corrected outcomes, in --out_format")
    add("--sweep", metavar="F", help="with --measurements: each shot's sweep bits (default: zeros)")
    add("--sweep_format", choices=FORMATS, help="default b8")
    add(
        "--in_includes_appended_observables",
        dest="appended_observables",
        action="store_true",
        help="each shot ends with its observables, which are skipped",
    )


def shot_files_from(options: Namespace) -> dict[str, Any]:
    if options.json and options.target in (None, "-"):
        raise HeliosError("The predictions and the JSON cannot share standard output. Add --out.")
    if options.json and "-" in (options.confidence_out, options.outcomes_out):
        raise HeliosError("The JSON needs standard output to itself. Name a file in place of -.")
    if options.sweep_format and options.sweep is None:
        raise HeliosError("--sweep_format has no effect without --sweep. Add that, or leave it out.")
    return given(options, "source", "appended_observables", *SHOT_OPTIONS)
