"""The user's choices for a decoder, each declared once.

The command-line flags, the arguments of `Design` and its docstring, the checks of range, and the options that
head a Verilog file all come from the declarations here. To add an option, add a field to `Config`, and read
it from `plan.config` where it matters.

This module loads no library, so that `helios --help` stays quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from ..base import limits
from ..base.arguments import converted
from ..base.errors import HeliosError, require_choice, require_integer

PES = ("fast", "paper")


@dataclass(frozen=True)
class Option:
    """What there is to know of one option, apart from its name."""

    help: str
    #: An option of type `bool` is a switch, which is off by default.
    type: Any = bool
    default: Any = None
    #: What stands for the value in `--help`.
    metavar: str | None = None
    #: How a message names the option, and the least and the most that it may be.
    title: str = ""
    within: tuple[int, int] | None = None
    choices: tuple[str, ...] | None = None
    #: The option has no effect unless one of these others is set. Flags and design files are refused then.
    needs: tuple[str, ...] = ()
    #: The flags, where they are not just the name with dashes.
    flags: tuple[str, ...] = ()
    #: It names a file. From Python it may also be a path, or what the file would hold.
    is_file: bool = False

    @property
    def description(self) -> str:
        """The help, with the options that this one needs and its default."""
        needs = f"with {' or '.join(map(flag_of, self.needs))}: " if self.needs else ""
        return needs + self.help + (f" (default {self.default})" if self.default is not None else "")

    def converted(self, name: str, value: Any) -> Any:
        """A value from Python, in this option's type. A refusal gives the range too, where there is one."""
        if self.is_file:
            return value
        try:
            return converted(name, value, self.type if self.type is bool else self.type | None)
        except HeliosError:
            self.check(value)
            raise

    def check(self, value: Any) -> None:
        """Refuse a value that is out of range. None passes where it is the default."""
        if value is None and self.default is None:
            return
        if self.choices:
            require_choice(self.title, value, self.choices)
        elif self.within and self.type is int:
            require_integer(self.title, value, *self.within)
        elif self.within and not (
            isinstance(value, Real) and self.within[0] <= float(value) <= self.within[1]
        ):
            raise HeliosError(
                f"{self.title} must be from {self.within[0]} to {self.within[1]}, not {value!r}."
            )


def _option(*arguments: Any, **details: Any) -> Any:
    """A field of `Config`. The arguments are those of `Option`."""
    option = Option(*arguments, **details)
    assert option.title or not (option.within or option.choices), "a message needs the option's title"
    assert option.type is not bool or option.default is None, "a switch is off by default"
    return field(default=False if option.type is bool else option.default, metadata={"option": option})


class _Implied(int):
    """A default that depends on other options. A copy of the design works it out again."""


def default_passes(incremental: bool) -> int:
    return 1 if incremental else _Implied(2)


@dataclass(frozen=True, kw_only=True)
class Config:
    """The options of a decoder. Ranges are checked here, and `lower` checks how the options combine."""

    pe: str = _option(
        'the processing element: "fast", or "paper" for the algorithm as printed',
        str,
        default="fast",
        title="PE",
        choices=PES,
    )
    # One control node serves d=21, which is 4,620 PEs, with no more levels of logic than a PE has.
    fan_in: int = _option(
        "the most PEs that report to one node of the control tree",
        int,
        default=5000,
        metavar="N",
        title="The fan-in of a control node",
        within=(2, limits.DETECTORS),
    )
    correction: bool = _option("add the correction to the result, one bit for each edge")
    correlated: bool = _option(
        "use correlations: an edge that seems flipped makes related edges lighter",
        flags=("--correlated", "--enable_correlations"),
    )
    passes: int = _option(
        "the most passes of Union-Find over each block or window (default 2, or 1 with --incremental)",
        int,
        metavar="N",
        title="The number of passes",
        within=(1, 8),
        needs=("correlated",),
    )
    min_hint: float = _option(
        "leave out hints of a lower conditional probability",
        float,
        default=0.005,
        metavar="Q",
        title="The least hint, which is a probability,",
        within=(0, 1),
        needs=("correlated",),
    )
    hint_strength: float | None = _option(
        "how far a hint is trusted, from 0 to 1 (default: by the noise)",
        float,
        metavar="A",
        title="The hint strength",
        within=(0, 1),
        needs=("correlated",),
    )
    confidence: bool = _option("add to the result how many more growth steps would make it doubtful")
    confidence_limit: int | None = _option(
        "the most growth steps that are counted (default: half the maximum weight, and at least 4)",
        int,
        metavar="N",
        title="The confidence limit",
        within=(1, limits.CONFIDENCE),
        needs=("confidence",),
    )
    erasures: bool = _option("add an erasure flag for each edge to the input")
    runtime_weights: bool = _option("add the port `config`, which writes weights")
    measurements: bool = _option("take the circuit's measurements, and give the corrected outcomes")
    soft_bits: int | None = _option(
        "soft readout: each measurement comes with 1 or 2 bits that say how doubtful it is",
        int,
        metavar="N",
        title="The number of soft bits",
        within=(1, 2),
        needs=("measurements",),
    )
    folded: bool = _option(
        "build PEs for one round and keep the window in RAM: any experiment, on a small chip"
    )
    window: int | None = _option(
        "take endless rounds, and decode this many of them at a time",
        int,
        metavar="W",
        title="The window",
        within=(2, limits.WINDOW),
    )
    commit: int | None = _option("the rounds that each window commits, and moves on by", int, metavar="C")
    incremental: bool = _option(
        "keep the clusters of the --window from one result to the next, and so answer sooner",
        needs=("folded",),
    )
    suspend: bool = _option(
        "let a defect in the middle of a chain grow more slowly than those at its ends, for fewer errors",
        needs=("incremental",),
    )
    tile: int | None = _option(
        "build at most this many PEs, and share them between the tiles of a round: smaller, and slower",
        int,
        metavar="N",
        title="The most PEs of a tile",
        within=(1, limits.DETECTORS),
        needs=("folded",),
    )
    fifo_depth: int = _option(
        "how many rounds can wait while the decoder is busy",
        int,
        default=16,
        metavar="N",
        title="The FIFO depth",
        within=(1, limits.FIFO_DEPTH),
        needs=("window", "folded"),
    )
    length: int | None = _option(
        "the rounds of a shot, counted in beats (default: the file's own, or D with -d)",
        int,
        metavar="R",
        title="The number of rounds",
        within=(1, limits.STREAM_ROUNDS),
        flags=("--rounds",),
    )
    repeat: int | None = _option(
        "with --folded: the circuit's longest REPEAT runs this many times, on the same hardware",
        int,
        metavar="N",
        title="The count of --repeat",
        within=(1, limits.STREAM_ROUNDS),
    )

    def __post_init__(self) -> None:
        if isinstance(self.passes, _Implied):
            object.__setattr__(self, "passes", None)
        for name, value in converted_options({name: getattr(self, name) for name in DESIGN_OPTIONS}).items():
            object.__setattr__(self, name, value)
        if self.passes is None:
            object.__setattr__(self, "passes", default_passes(self.incremental))
        for name, option in DESIGN_OPTIONS.items():
            option.check(getattr(self, name))

    @property
    def streams(self) -> bool:
        """Whether the decoder takes experiments of any length, and not blocks of a fixed one."""
        return bool(self.folded) or self.window is not None


DESIGN_OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Config)}
#: The options that are arguments of `Graph`'s constructors, which check them.
GRAPH_OPTIONS = {
    "max_weight": Option(
        "the heaviest edge weight, which sets their resolution (default 16, or 2 with -d alone)",
        int,
        metavar="W",
        title="The maximum weight",
        within=(2, limits.WEIGHT),
    ),
    "time_axis": Option("the coordinate that is time, from 0 (default: found)", int, metavar="K"),
    "drop_hyperedges": Option("leave out errors that are not edges"),
    "processor": Option(
        "decode any program on a machine of R rows and C columns of cells",
        str,
        metavar="RxC",
        needs=("distance",),
    ),
    "noise": Option(
        "that machine's noise, uniform:P or si1000:P", str, metavar="MODEL:P", needs=("processor",)
    ),
    "prior": Option(
        "take the errors' probabilities from this model, such as `helios learn` writes",
        str,
        metavar="F.dem",
        needs=("circuit", "processor"),
        is_file=True,
    ),
    "spread": Option("draw each fault's p from N(p, S*p)", float, metavar="S", needs=("distance",)),
    "spread_seed": Option("the seed of that draw (default 0)", int, metavar="N", needs=("spread",)),
}
OPTIONS = GRAPH_OPTIONS | DESIGN_OPTIONS


def converted_options(given: Mapping[str, Any], known: Mapping[str, Option] = OPTIONS) -> dict[str, Any]:
    """Some options from Python, with each of the `known` ones converted to its type, or refused."""
    return {
        name: known[name].converted(name, value) if name in known else value for name, value in given.items()
    }


#: What `--processor` implies.
OF_A_PROCESSOR = dict.fromkeys(("folded", "incremental", "measurements"), True)


def processor_options(given: Mapping[str, Any], distance: int) -> dict[str, Any]:
    """A processor's options with their defaults, which make the commit and the look-ahead its distance."""
    options = converted_options(given)
    window, commit = options.get("window"), options.get("commit")
    if commit is None:
        commit = distance if window is None else max(1, window - distance)
    return (
        OF_A_PROCESSOR
        | options
        | {"window": commit + distance if window is None else window, "commit": commit}
    )


def flags_of(name: str) -> tuple[str, ...]:
    return (OPTIONS[name].flags if name in OPTIONS else ()) or ("--" + name.replace("_", "-"),)


def flag_of(name: str) -> str:
    return flags_of(name)[0]


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """From all the options for a Stim file, the arguments of `Graph.from_circuit` and those of `Design`."""
    options = converted_options(options)
    reading = {name: value for name, value in options.items() if name in GRAPH_OPTIONS}
    reading |= {"folded": bool(options.get("folded")), "heralded": bool(options.get("erasures"))}
    return reading, {name: value for name, value in options.items() if name not in GRAPH_OPTIONS}
