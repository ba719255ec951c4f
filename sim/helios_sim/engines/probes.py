"""How a simulator watches a core for its trace: in Python for Amaranth's, and in Verilog for Verilator."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from helios_hdl.design.plans.dedicated import ArrayPlan, BlockPlan, WindowPlan
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.incremental import IncrementalPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.gateware.dedicated.commands import command_layout
from helios_hdl.gateware.folded.signatures import visit_layout

#: One row of a `Trace`, as integers.
Traced = tuple[int, int, int]


class DedicatedProbe:
    """Reads the array when its controller finishes."""

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        self._hint_source = 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        """Call this in each cycle of Amaranth's simulator.

        It returns the trace of a decode that ends then.
        """
        if ctx.get(core.solver.array.commands[0].retry):
            self._hint_source = ctx.get(core.solver.array.correction)
        if not ctx.get(core.solver.controller.control.finish):
            return None
        hint_source = self._hint_source
        self._hint_source = 0
        return ctx.get(core.solver.array.grown), ctx.get(core.solver.array.correction), hint_source

    def verilog(self) -> str:
        """Statements for Verilator's bench, which drive `finishing` and the three fields of a trace."""
        plan = self._plan
        array = "decoder.core.solver.array"
        retry = f"{array}.commands__0[{command_layout(plan)['retry'].offset}]" if plan.late_hints else "0"
        grown, correction = (f"{array}.{name}" if plan.edge_count else 0 for name in ("grown", "correction"))
        return f"""
  assign finishing = decoder.core.solver.controller.control__finish;
  always @* begin grown = {grown}; correction = {correction}; end
  always @(posedge clk) if (finishing || rst) hint_source <= 0; else if ({retry}) hint_source <= correction;
"""


class _Copies:
    """A copy of each round on its way to the RAM: the grown and the flipped slots of the plane."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._slots = plan.edge_count
        self._edges = [
            [(bit, slot) for bit, slot in enumerate(own) if slot >= 0] for own in plan.tile.edges.tolist()
        ]
        self._by_tile: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)

    def _note(self, ctx: Any, array: Any) -> tuple[int, int]:
        """Copy the tile that is being written. Returns the two rows of the round that the visit is to."""
        visited = ctx.get(array.visited)
        tiles = self._by_tile[visited.round]
        if visited.valid:
            grown, flipped = (
                sum((bits >> bit & 1) << slot for bit, slot in self._edges[visited.tile])
                for bits in (ctx.get(array.grown), ctx.get(array.correction.flipped))
            )
            tiles[visited.tile] = grown, flipped
        return sum(each[0] for each in tiles.values()), sum(each[1] for each in tiles.values())

    def _joined(self, rows: Iterable[tuple[int, int]]) -> int:
        """One integer, from a place and its row for each round."""
        return sum(bits << place * self._slots for place, bits in rows)

    def _visited(self, name: str) -> str:
        at = visit_layout(self._plan)[name]
        return f"decoder.core.array.visited[{at.offset} +: {at.width}]" if at.width else "0"

    def _noting(self) -> tuple[str, str]:
        """As `_note`, in Verilog: its declarations, and statements that set `grown_row` and `flipped_row`."""
        array = "decoder.core.array"
        width = max(self._slots, 1)
        address = self._visited("round")
        declared = f"""
  reg [{width - 1}:0] grown_rows[0:{2**self._plan.round_bits - 1}];
  reg [{width - 1}:0] flipped_rows[0:{2**self._plan.round_bits - 1}];
  reg [{width - 1}:0] grown_row, flipped_row;"""

        def copy(row: str, source: str, tile: int) -> str:
            if not self._plan.is_tiled:
                return f"{row} = {array}.{source};" * bool(self._slots)
            return " ".join(f"{row}[{slot}] = {array}.{source}[{bit}];" for bit, slot in self._edges[tile])

        cases = "".join(
            f"\n      {tile}: begin {copy('grown_row', 'grown', tile)}"
            f"\n        {copy('flipped_row', 'correction__flipped', tile)} end"
            for tile in range(len(self._edges))
        )
        return (
            declared,
            f"""
    grown_row = grown_rows[{address}]; flipped_row = flipped_rows[{address}];
    if ({self._visited("valid")}) case ({self._visited("tile")}){cases}
    endcase
    grown_rows[{address}] = grown_row; flipped_rows[{address}] = flipped_row;""",
        )

    def _put(self, target: str, place: str, row: str) -> str:
        return f"{target}[{place} * {self._slots} +: {self._slots}] <= {row};" if self._slots else ";"


class FoldedProbe(_Copies):
    """Its methods are those of `DedicatedProbe`. The correction has only the rounds that the commit read.

    The source of a later pass's hints is what its previews show, or with tiles what earlier visits showed.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        super().__init__(plan)
        self._rows: list[dict[int, int]] = [{}, {}, {}]
        self._shown: dict[int, int] = {}
        self._previewed = 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        grown, correction, hint_source = self._rows
        visited = ctx.get(core.array.visited)
        rows = self._note(ctx, core.array)
        if ctx.get(core.controller.pause.idle):
            self._rows = [{}, {}, {}]
            self._shown = {}
        elif visited.valid:
            grown[visited.round], self._shown[visited.round] = rows
            if ctx.get(core.array.correction.committed):
                correction[visited.round] = rows[1]
        if self._plan.is_tiled and ctx.get(core.controller.load.start):
            hint_source |= self._shown
        if visited.previews:
            hint_source[self._previewed] = ctx.get(core.array.correction.flipped)
        self._previewed = self._previewed + 1 if visited.previews else 0
        if not ctx.get(core.controller.verdict.answered):
            return None
        a, b, c = (self._joined(rows.items()) for rows in self._rows)
        return a, b, c

    def verilog(self) -> str:
        core = "decoder.core"
        declared, noting = self._noting()
        place = self._visited("round")
        return f"""{declared}
  assign finishing = {core}.controller.verdict__answered;
  integer previewed = 0;
  reg [{self._plan.ports.edges}:0] shown;
  always @(posedge clk) begin{noting}
    previewed <= {self._visited("previews")} ? previewed + 1 : 0;
    if ({int(self._plan.is_tiled)} && {core}.controller.load__start) hint_source <= shown;
    if ({core}.controller.pause__idle) begin grown <= 0; correction <= 0; hint_source <= 0; shown <= 0; end
    if ({self._visited("valid")}) {self._put("grown", place, "grown_row")}
    if ({self._visited("valid")}) {self._put("shown", place, "flipped_row")}
    if ({core}.array.correction__committed) {self._put("correction", place, "flipped_row")}
    if ({self._visited("previews")})
      {self._put("hint_source", "previewed", f"{core}.array.correction__flipped")}
  end
"""


class IncrementalProbe(_Copies):
    """As `FoldedProbe`, for a window that moves. Every visit gives its round's correction."""

    def __init__(self, plan: IncrementalPlan) -> None:
        super().__init__(plan)
        self._rows = [(0, 0)] * plan.places

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        window = core.controller.window
        rows = self._note(ctx, core.array)
        if written := ctx.get(core.scheduler.places.written):
            self._rows[written.bit_length() - 1] = rows
        traced = None
        if ctx.get(core.controller.verdict.answered):
            grown, correction = (self._joined(enumerate(rows)) for rows in zip(*self._rows, strict=True))
            traced = grown, correction, 0
        gone = self._plan.places if ctx.get(window.ends) else self._plan.commit * ctx.get(window.moves)
        self._rows = self._rows[gone:] + [(0, 0)] * gone
        return traced

    def verilog(self) -> str:
        core = "decoder.core"
        declared, noting = self._noting()
        gone = self._plan.commit * self._slots
        return f"""{declared}
  assign finishing = {core}.controller.verdict__answered;
  always @(posedge clk) begin{noting}
    for (integer place = 0; place < {self._plan.places}; place = place + 1)
      if ({core}.scheduler.places__written[place]) begin
        {self._put("grown", "place", "grown_row")} {self._put("correction", "place", "flipped_row")}
      end
    if ({core}.controller.window__moves) begin
      grown <= grown >> {gone}; correction <= correction >> {gone};
    end
    if ({core}.controller.window__ends || rst) begin grown <= 0; correction <= 0; hint_source <= 0; end
  end
"""


_PROBES: dict[type, Any] = {
    BlockPlan: DedicatedProbe,
    WindowPlan: DedicatedProbe,
    FoldedPlan: FoldedProbe,
    IncrementalPlan: IncrementalProbe,
}


def probe_for(plan: Plan) -> DedicatedProbe | FoldedProbe | IncrementalProbe:
    return _PROBES[type(plan)](plan)
