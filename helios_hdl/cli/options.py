"""The flags that several commands share, and what they mean."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..base.choices import ENGINES, FORMATS
from ..base.errors import HeliosError
from ..design.config import DESIGN_OPTIONS, GRAPH_OPTIONS, OPTIONS, flag_of, flags_of
from ..design.file.format import SETTINGS, SOURCES

if TYPE_CHECKING:
    from ..design.design import Design
    from ..design.file.reader import Request

#: What a command returns: its JSON object, and its summary for people.
Outcome = tuple[dict[str, Any], str]

_INPUT_OPTIONS = ("in_format", "sweep", "sweep_format", "obs_in", "obs_in_format")
#: Those that have no meaning without shots to decode.
SHOT_OPTIONS = [*_INPUT_OPTIONS, "target", "out_format", "confidence_out", "outcomes_out"]
#: The flags that name a file to write.
_OUTPUTS = ("output", "target", "confidence_out", "outcomes_out", "vcd", "plot")


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that the user set. The defaults are left to the Python functions."""
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def add_options(parser: Any, *names: str) -> None:
    """Add the flags of some options, sources or settings. One that is not given parses as None."""
    for name in names:
        option = (OPTIONS | SOURCES | SETTINGS)[name]
        takes = {"type": option.type, "metavar": option.metavar, "choices": option.choices}
        if option.type is bool:
            takes = {"action": "store_true", "default": None}
        parser.add_argument(*option.flags or flags_of(name), dest=name, help=option.description, **takes)


def add_design_file(parser: Any) -> None:
    parser.add_argument("--design", metavar="F.toml", help="a design file; flags beside it override it")


def add_design(parser: ArgumentParser, *, or_manifest: bool = False) -> None:
    """Add every flag that describes a decoder. With `or_manifest`, a manifest may stand for them all."""
    graph = parser.add_argument_group("the graph")
    add_design_file(graph)
    source = graph.add_mutually_exclusive_group()
    add_options(source, *SOURCES)
    if or_manifest:
        source.add_argument("--manifest", metavar="F", help="the .json that came with the bitstream")
    add_options(graph, *GRAPH_OPTIONS)
    add_options(parser.add_argument_group("the decoder"), *DESIGN_OPTIONS)


def request_from(options: Namespace) -> "Request":
    """What the design file asks for, if there is one, with the flags in place of its values."""
    from ..base.files import require_apart
    from ..design.file.reader import Request, read_design_file

    outputs = given(options, *(name for name in _OUTPUTS if name in options)).values()
    request = Request() if options.design is None else read_design_file(options.design)
    request = request.overridden(given(options, *(name for name in (*SOURCES, *OPTIONS) if name in options)))
    for output in outputs:
        require_apart([output], [options.design, request.options.get("prior")])
    return request


def design_from(options: Namespace, *, for_hardware: bool = False) -> "Design":
    """The design that the flags and the design file describe."""
    return design_of(request_from(options), for_hardware=for_hardware)


def design_of(request: "Request", *, for_hardware: bool = False) -> "Design":
    """The design of a request, with progress while it loads.

    With `for_hardware`, a file that is too large for the dedicated array is refused at once.
    """
    from ..design.design import Design
    from ..design.file.building import build
    from .loading import loading

    chosen = request.options
    name = chosen.get("circuit") or chosen.get("dem") or "the surface code"
    with loading(name, could_fold="folded" not in chosen):
        return build(Design, request, for_hardware=for_hardware)


def settings_from(options: Namespace, design: "Design", *names: str) -> dict[str, Any]:
    """Those of the named settings that a flag gives, or else the design file."""
    return {name: design.settings[name] for name in names if name in design.settings} | given(options, *names)


def refuse_design_options(options: Namespace) -> None:
    """Refuse any flag that would describe a decoder, where a manifest does that already."""
    if options.repeat is not None:
        raise HeliosError(
            "A manifest has no REPEAT. Give --circuit and the design's options in its place, or make a "
            "manifest for that count with `helios generate --repeat`. The bitstream stays the same."
        )
    for name in given(options, "design", *OPTIONS):
        if name != "length":
            raise HeliosError(f"The manifest describes the whole design. Leave out {flag_of(name)}.")


def add_module(parser: ArgumentParser, *, axi: str) -> None:
    """Add the flags for the generated module's name and ports. `axi` is the help of `--axi`."""
    group = parser.add_argument_group("the module")
    add_options(group, "top")
    group.add_argument("--axi", action="store_true", default=None, help=axi)
    add_options(group, "registers", "dma")


def add_noise(parser: ArgumentParser) -> None:
    parser.add_argument("-p", type=float, help="with -d: the physical error rate (default 0.001)")
    parser.add_argument("--seed", type=int, help="default 0")


def add_logical_circuit(parser: ArgumentParser, purpose: str, *, required: bool = False) -> None:
    parser.add_argument(
        "--logical-circuit",
        required=required,
        metavar="F.stim",
        help=f"with --processor: a Stim circuit on logical qubits, {purpose}",
    )


def logical_circuit_from(options: Namespace) -> str | None:
    if options.logical_circuit is not None and options.length is not None:
        raise HeliosError(
            "--rounds has no effect, since a --logical-circuit has its own. Leave out --rounds."
        )
    return options.logical_circuit


def add_engine(parser: ArgumentParser) -> None:
    parser.add_argument("--engine", choices=ENGINES, help="default model")
    parser.add_argument("--vcd", metavar="F", help="write waveforms, on the verilator and amaranth engines")


def add_weights(parser: ArgumentParser) -> None:
    parser.add_argument("--weights", metavar="F.hex", help="first send these writes, from `helios weights`")


def add_sample_from(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--sample-from", metavar="F", help="take the noise from this circuit, or .dem, of the same experiment"
    )


def add_strict(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--strict",
        action="store_true",
        help="exit with status 3 after a lost round, an unexplained or invalid shot, or a cluster mismatch",
    )


def add_recording(parser: ArgumentParser, title: str, *, for_a_decoder: bool = True) -> Any:
    """Add the flags of recorded shots in a group, and return that. Only a decoder has a use for some."""
    group = parser.add_argument_group(title)
    add = group.add_argument
    add("--in", dest="source", metavar="F", help="the shots; - is standard input")
    add("--in_format", choices=FORMATS, help="default b8")
    add(
        "--in_includes_appended_observables",
        dest="appended_observables",
        action="store_true",
        help="each shot ends with its true flips",
    )
    add("--sweep", metavar="F", help="with --measurements: each shot's sweep bits (default: zeros)")
    add("--sweep_format", choices=FORMATS, help="default b8")
    if for_a_decoder:
        add("--soft_in", metavar="F.npy", help="in place of --in: the chance that each measurement is 1")
        add("--obs_in", metavar="F", help="each shot's true flips, which show the decoder's errors")
        add("--obs_in_format", choices=FORMATS, help="default 01")
    return group


def recording_from(options: Namespace) -> dict[str, Any]:
    """The arguments that the flags of `add_recording` give."""
    if options.sweep_format and options.sweep is None:
        raise HeliosError("--sweep_format has no effect without --sweep. Add that, or leave it out.")
    names = ("source", "soft_in", "appended_observables", *_INPUT_OPTIONS)
    return given(options, *(name for name in names if name in options))


def add_shot_files(parser: ArgumentParser) -> None:
    add = add_recording(parser, "files, as for `pymatching predict`").add_argument
    add("--out", dest="target", metavar="F", help="the predictions (default: standard output)")
    add("--out_format", choices=FORMATS, help="default 01")
    add("--confidence_out", metavar="F", help="each shot's confidence, an integer a line")
    add("--outcomes_out", metavar="F", help="with --measurements: the corrected outcomes, in --out_format")


def shot_files_from(options: Namespace) -> dict[str, Any]:
    """The arguments of `predict` that the flags of `add_shot_files` give."""
    if options.json and options.target in (None, "-"):
        raise HeliosError("The predictions and the JSON cannot share standard output. Add --out.")
    if options.json and "-" in (options.confidence_out, options.outcomes_out):
        raise HeliosError("The JSON needs standard output to itself. Name a file in place of -.")
    return recording_from(options) | given(options, *SHOT_OPTIONS)
