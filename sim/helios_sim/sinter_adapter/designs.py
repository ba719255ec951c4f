"""The decoders that sinter is offered: ours, and one for each of the user's design files."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import sinter

from helios_hdl.base.arguments import converted
from helios_hdl.base.errors import HeliosError, HeliosWarning, warn
from helios_hdl.base.files import File
from helios_hdl.design.config import DESIGN_OPTIONS
from helios_hdl.design.design import Design
from helios_hdl.design.file.format import key_of
from helios_hdl.design.file.reader import Request, read_design_file

from .decoder import SinterDecoder

#: The options that need more than a task's detectors and its error model.
_NOT_HONOURED = (
    "measurements",
    "soft_bits",
    "prior",
    "erasures",
    "length",
    "repeat",
    "spread",
    "spread_seed",
)
#: The options that say how a task's error model becomes a graph.
_READING = ("max_weight", "time_axis", "folded")


def all_decoders(design_files: Iterable[File]) -> dict[str, SinterDecoder]:
    decoders = {
        "helios": SinterDecoder(),
        "helios-correlated": SinterDecoder(correlated=True),
        "helios-one-pass": SinterDecoder(correlated=True, passes=1),
        "helios-incremental": SinterDecoder(correlated=True, folded=True, incremental=True, commit=4),
        "helios-incremental-two-pass": SinterDecoder(
            correlated=True, passes=2, folded=True, incremental=True, suspend=True, commit=4
        ),
        "helios-postselected": SinterDecoder(correlated=True, passes=1, confidence=True, confidence_limit=4),
    }
    owners = dict.fromkeys(sinter.BUILT_IN_SAMPLERS, "sinter") | dict.fromkeys(decoders, "Helios")
    for given in design_files:
        path = converted("Each design file", given, File)
        name = Path(path).stem
        if name in owners:
            raise HeliosError(
                f"The decoder of {path} would be called {name!r}, and {owners[name]} already gives one of "
                "that name. Rename the file, or leave it out."
            )
        owners[name] = str(path)
        decoders[name] = _decoder_of(read_design_file(path))
    return decoders


def _decoder_of(request: Request) -> SinterDecoder:
    if "processor" in request.options:
        raise HeliosError(
            f"{request.where('processor')}: sinter cannot run a processor, which needs each round's "
            "operations and measurements. Use `helios simulate --design`, or give the design of a circuit."
        )
    honoured = {name: value for name, value in request.options.items() if name not in _NOT_HONOURED}
    options = {name: value for name, value in honoured.items() if name in DESIGN_OPTIONS}
    # A small code shows now whether the options go together. Later, only a worker's traceback would.
    try:
        with warnings.catch_warnings(action="ignore", category=HeliosWarning):
            Design.from_distance(3, **options)
    except HeliosError as error:
        raise HeliosError(f"{request.path}: {error}") from None
    if left_out := [key_of(name) for name in _NOT_HONOURED if name in request.options]:
        warn(
            f"sinter gives a decoder only the detectors of each task's own circuit, so {request.path} runs "
            f"without: {', '.join(left_out)}. To measure the whole design, use `helios simulate --design`."
        )
    return SinterDecoder({name: honoured[name] for name in _READING if name in honoured}, **options)
