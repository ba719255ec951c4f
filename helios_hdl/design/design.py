"""One immutable description of a decoder: its parameters, and their checks."""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import attrgetter, or_
from typing import TYPE_CHECKING, Any, Self

from ..base.errors import HeliosError, require_instance, require_integer, warn
from ..graph.components import closed_vertices
from ..graph.conversion import Rule, require_circuit
from ..graph.graph import Graph
from ..graph.hints import Hint, Hints, default_strength, hints_of
from ..graph.weights import MIN_WEIGHT
from ..graph.window import Window
from .cautions import cautions
from .config import Config
from .folding import Folding
from .growth import Growth
from .ids import Ids
from .length import require_loop
from .ports import DedicatedPorts, FoldedPorts, Ports
from .roles import Roles

#: Attributes of the first release, which programs may read, and where each now lives.
_RELEASED_NAMES = {
    "syndrome_layout": "ports.syndrome",
    "result_layout": "ports.result",
    "config_layout": "ports.config",
    "erasure_beats": "ports.erasure_beats",
    "identities": "ids.of_vertex",
    "defects_lead": "ids.defects_lead",
    "load_growth": "growth.in_load",
    "grows_first": "growth.first",
    "eager": "growth.eager",
}


def levels_below_root(leaves: int, fan_in: int) -> int:
    levels = 0
    while fan_in ** (levels + 1) < leaves:
        levels += 1
    return levels


@dataclass(frozen=True)
class Design(Config):
    """A graph and the parameters of its decoder.

    Parameters
    ----------
    pe: "fast", or "paper" for the paper's algorithm as printed.
    fan_in: The most children of a control node.
    correction: Add the correction, one bit for each edge, to the result.
    correlated: Lower weights by hints: from the syndrome, and after the first of `passes`, from a correction.
    hint_strength: From 0 to 1. By default it follows the noise.
    min_hint: Partners with a conditional probability below this get no wire.
    confidence: Add to the result how many further growth steps would close a loop that flips an observable.
    confidence_limit: Where that count saturates. By default half the maximum weight, and at least 4.
    erasures: Add an erasure flag for each edge to the input.
    runtime_weights: Add the `config` port, which writes weights.
    measurements: Take a circuit's measurements in place of detectors, and add the `outcomes` to the result.
    folded: Build one round of PEs, and keep the window in RAM. It always streams.
    window, commit: Stream, with a window of this many rounds that moves by `commit`.
    fifo_depth: The rounds that a streaming decoder can queue.
    length: The rounds of a simulated streaming experiment, if not those of the graph.
    repeat: With `folded` and a circuit, in place of `length`: how often its longest REPEAT runs. It never
        changes the hardware.
    """

    graph: Graph

    @classmethod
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
        """The rotated surface code. When streaming, `rounds` is the experiment's length and costs nothing."""
        streams = options.get("folded") or options.get("window") is not None
        if streams and spread and not options.get("folded"):
            raise HeliosError(
                "This window needs the same noise in every round. Add --folded, or drop --spread."
            )
        if streams and not spread:
            options["length"], rounds = distance if rounds is None else rounds, 3
        graph = Graph.from_surface_code(
            distance, rounds, max_weight=max_weight, spread=spread, spread_seed=spread_seed
        )
        return cls(graph, **options)

    def __post_init__(self) -> None:
        require_instance(self.graph, Graph)
        super().__post_init__()
        if (self.window is None) != (self.commit is None):
            raise HeliosError("--window and --commit go together. For distance d, try 2d and d.")
        if self.graph.heralds and not self.erasures:
            raise HeliosError("The graph has heralds, which need the erasure input. Set erasures=True.")
        if self.length is not None and not self.streams:
            raise HeliosError("A Stim file sets its own rounds. Leave out --rounds, or add --folded.")
        if self.repeat is not None:
            self._check_repeat()
        if not self.folded:
            self._check_dedicated()
        elif self.pe != "fast":
            raise HeliosError("The folded core has only the fast PE. Leave out --pe or --folded.")
        if self.measurements:
            require_circuit(self.graph)
        # This also builds the window or the table, so that a graph that cannot stream is refused here.
        for caution in cautions(self):
            warn(caution)

    def _check_repeat(self) -> None:
        require_loop(self.graph)
        if not self.folded:
            raise HeliosError(
                "Only the folded core runs a loop at any count. Add --folded, or leave out --repeat."
            )
        if self.length is not None:
            raise HeliosError("--repeat and --rounds both set the length. Leave out one of them.")

    def _check_dedicated(self) -> None:
        if self.graph.loops:
            raise HeliosError("The graph leaves out most of a loop. Set folded=True here too, or not on it.")
        if self.runtime_weights and self.window is not None:
            raise HeliosError(
                "Run-time weights cover one weight for each edge, and --window wires in several. "
                "Leave out --runtime-weights or --window (with its --commit), or add --folded."
            )
        if self.erasures and self.window is not None:
            raise HeliosError(
                "Erasure flags belong to a block. Leave out --erasures or --window (with its --commit), "
                "or add --folded."
            )
        if self.measurements and self.window is not None:
            raise HeliosError(
                "A stream of measurements needs each round's kind. Add --folded, or leave out --measurements."
            )

    @property
    def rounds_to_result(self) -> tuple[int, int]:
        """The rounds until the first result, and then from one to the next, unless the experiment ends."""
        if self.folding:
            return self.folding.window, self.folding.commit
        return int(self.window or len(self.graph.rounds)), int(self.commit or len(self.graph.rounds))

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """What becomes of measurements: in each kind of round, or each round of a block."""
        if self.folding:
            return self.folding.table.rules
        return self.ports.conversion.rules if self.ports.conversion else ()

    @cached_property
    def folding(self) -> Folding | None:
        """The folded core's own. `sliding`, `array`, `hints`, `roles`, `growth` and `ids` are the other's."""
        return Folding(self) if self.folded else None

    @cached_property
    def _unhinted_window(self) -> Window | None:
        if self.folded or self.window is None or self.commit is None:
            return None
        require_integer("The commit, which must be less than the window,", self.commit, 1, self.window - 1)
        return Window(self.graph, rounds=self.window, commit=self.commit)

    @property
    def _unhinted_array(self) -> Graph:
        return self._unhinted_window.graph if self._unhinted_window else self.graph

    @cached_property
    def strength(self) -> float:
        """The hint strength in use."""
        if self.folding:
            return float(self.folding.table.strength)
        return (
            default_strength(self._unhinted_array)
            if self.hint_strength is None
            else float(self.hint_strength)
        )

    @cached_property
    def hinting(self) -> Hints:
        """All that the graph offers. `early_hints` and `hints` are those that the hardware has."""
        if not self.correlated:
            return Hints(self._unhinted_array)
        return hints_of(
            self._unhinted_array,
            strength=self.strength,
            min_hint=self.min_hint,
            passes=self.passes,
            any_base=self.runtime_weights,
        )

    @cached_property
    def sliding(self) -> Window | None:
        window = self._unhinted_window
        return window.with_hints(self.hinting) if window and self.hinting.shares else window

    @property
    def array(self) -> Graph:
        """The graph that one decode works on. `vertices` and `edges` are those of it that have hardware."""
        return self.hinting.graph

    @cached_property
    def vertices(self) -> tuple[int, ...]:
        if self.folding:
            return self.folding.sites
        placed = self.roles.answering | self.roles.helping
        return tuple(vertex for vertex in self.array.wired if vertex in placed)

    @cached_property
    def edges(self) -> tuple[int, ...]:
        if self.folding:
            return self.folding.slots
        placed = set(self.vertices)
        return tuple(index for index, edge in enumerate(self.array.edges) if edge.u in placed)

    @cached_property
    def roles(self) -> Roles:
        graph, window = self.array, self.sliding
        flips = [edge.observables for edge in graph.edges]
        if window:
            flips = [reduce(or_, (v.observables for v in variants.values())) for variants in window.variants]
        return Roles.of(
            graph.wired,
            [(edge.u, edge.v, mask) for edge, mask in zip(graph.edges, flips, strict=True)],
            needed=graph.wired if self.correction else self.closed,
            hints=((hint.source, hint.target) for hint in self.hinting.late),
            passes=self.passes,
            carries=window is not None,
        )

    @cached_property
    def closed(self) -> frozenset[int]:
        """The vertices whose clusters may find no boundary."""
        if self.sliding:
            return self.sliding.closed
        return frozenset(closed_vertices(self.graph.num_detectors, self.graph.edges) & {*self.graph.wired})

    @cached_property
    def early_hints(self) -> tuple[Hint, ...]:
        """From the syndrome, in every pass."""
        placed = set(self.edges)
        return tuple(hint for hint in self.hinting.early if hint.target in placed)

    @cached_property
    def hints(self) -> tuple[Hint, ...]:
        """From a correction, to the edges that the next pass decodes."""
        edges, placed = self.array.edges, set(self.vertices)
        again = placed if self.passes > 2 else self.roles.answering
        late = self.hinting.late
        return tuple(
            hint for hint in late if edges[hint.target].u in again and edges[hint.source].u in placed
        )

    @property
    def most_passes(self) -> int:
        """Without hints from a correction, a further pass would repeat the first."""
        return int(self.passes) if (self.folding.late if self.folding else self.hints) else 1

    @property
    def most_confidence(self) -> int:
        """The limit in use, or 0 where no confidence is measured."""
        return int(self.confidence_limit or max(4, self.graph.max_weight // 2)) if self.confidence else 0

    @cached_property
    def tree_delay(self) -> int:
        """The levels of control nodes below the root. Each adds a cycle upward and a cycle downward."""
        return levels_below_root(len(self.vertices), self.fan_in)

    @cached_property
    def growth(self) -> Growth:
        return Growth.of(self)

    @cached_property
    def ids(self) -> Ids:
        return Ids.of(self.array, self.pe, eager=self.growth.eager)

    @cached_property
    def ports(self) -> Ports:
        return FoldedPorts(self, self.folding) if self.folding else DedicatedPorts(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in _RELEASED_NAMES:
                raise AttributeError(f"'Design' object has no attribute {name!r}")
            return attrgetter(_RELEASED_NAMES[name])(self)
