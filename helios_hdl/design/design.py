"""`Design`, the public description of one decoder."""

import os
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from ..base.arguments import checked
from ..base.errors import HeliosError, require_instance, warn
from ..graph.graph import STIM_MAX_WEIGHT, Graph, LoadedGraph, as_loaded
from ..graph.prior import Prior
from ..graph.processor.machine import Machine
from ..graph.weights import MIN_WEIGHT
from ..mapping.processor.sample import ProcessorGraph, graph_of
from .cautions import cautions
from .config import DESIGN_OPTIONS, Config, processor_options
from .file.building import build
from .file.reader import read_design_file
from .lower import lower
from .plans.plan import Plan
from .recalibrate_processor import with_cell_chances
from .released import released_attribute


@dataclass(frozen=True)
class Design(Config):
    """A graph, and the options of its decoder. Making one checks both, and warns of what looks unintended.

    A design is immutable: `dataclasses.replace(design, correction=True)` gives a variant. Every option is a
    keyword argument, and is the command-line flag of the same name, except that `length` is `--rounds`.
    """

    graph: Graph

    @classmethod
    @checked
    def from_distance(
        cls,
        distance: int,
        rounds: int | None = None,
        *,
        max_weight: int = MIN_WEIGHT,
        spread: float = 0.0,
        spread_seed: int = 0,
        **options: Any,
    ) -> Self:
        """A decoder for the rotated surface code. `options` are those of `Design`.

        The other arguments are those of `Graph.from_surface_code`. For a decoder that streams, `rounds` is
        only the length of an experiment, and costs no hardware.
        """
        streams = options.get("folded") or options.get("window") is not None
        if streams and spread and not options.get("folded"):
            raise HeliosError(
                "This window needs the same noise in every round. Add --folded, or drop --spread."
            )
        if streams and not spread:
            options["length"] = distance if rounds is None else rounds
            rounds = 3
        graph = Graph.from_surface_code(
            distance, rounds, max_weight=max_weight, spread=spread, spread_seed=spread_seed
        )
        return cls(graph, **options)

    @classmethod
    @checked
    def from_processor(
        cls,
        rows: int,
        columns: int,
        d: int,
        noise: str,
        *,
        max_weight: int = STIM_MAX_WEIGHT,
        prior: Any = None,
        **options: Any,
    ) -> Self:
        """The decoder of a whole `Machine`, which runs any program. `options` are those of `Design`.

        It is folded and incremental, and takes measurements. Its commit and its look-ahead default to `d`.
        A `prior` is the detector error model of any program on this machine, or its path. It gives each cell
        weights of its own.
        """
        machine = Machine(rows, columns, d, noise)
        graph = graph_of(machine, max_weight)
        if prior is not None:
            graph = with_cell_chances(graph, Prior.load(prior))
        return cls(graph, **processor_options(options, machine.distance))

    @classmethod
    @checked
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """The decoder that a design file describes.

        `overrides` take the place of the file's values, as flags beside `--design` do. For example,
        `Design.from_file("decoder.toml", repeat=1000, correlated=False)`. They are the arguments of `Design`
        and of `Graph`'s constructors, and `circuit`, `dem` or `distance`.
        """
        return build(cls, read_design_file(path).overridden(overrides))

    def __post_init__(self) -> None:
        require_instance(self.graph, Graph)
        super().__post_init__()
        for caution in cautions(self.plan, self.source):
            warn(caution)

    @property
    def machine(self) -> Machine | None:
        """The chip that a processor's decoder serves. It is None for any other design."""
        return self.graph.machine if isinstance(self.graph, ProcessorGraph) else None

    @cached_property
    def source(self) -> LoadedGraph:
        """The graph, with the circuit and the file that it came from. This is for Helios's own use."""
        return as_loaded(self.graph)

    @cached_property
    def plan(self) -> Plan:
        """All that follows from the graph and the options. This is for Helios's own use, and may change."""
        return lower(Config(**{name: getattr(self, name) for name in DESIGN_OPTIONS}), self.source)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The design file's clock, round time and module options. This is for Helios's own use."""
        return {}

    # Hidden from type checkers, which would otherwise accept any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # Python also comes here after an AttributeError inside a property, whose cause must not be lost.
            if hasattr(type(self), name):
                return object.__getattribute__(self, name)
            return released_attribute(self, name)


_PARAMETERS = "".join(f"{name}\n    {option.description}\n" for name, option in DESIGN_OPTIONS.items())
Design.__doc__ = f"{Design.__doc__}\n" + textwrap.indent(f"Parameters\n----------\n{_PARAMETERS}", "    ")
