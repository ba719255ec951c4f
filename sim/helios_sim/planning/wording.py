"""The outcome of a search in words: the table, the reason for the choice, and the design file's comments."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

from helios_hdl.cli.summaries import merging_note
from helios_hdl.design.config import OPTIONS, default_passes
from helios_hdl.design.plans.plan import Plan

from .ranking import BACKLOG, NO_GAIN, PACE, Candidate, most_accurate
from .target import FILL, LOAD

#: With fewer logical errors than this, a ratio would be mostly chance.
RESOLVED = 30
METHOD = (
    "LUTs and block RAMs are estimated, without synthesis. Cycles, reactions and errors are simulated on the "
    "cycle-exact model."
)
_VERDICTS = {
    None: "",
    "luts": "too many LUTs",
    "block_rams": "too many RAMs",
    "memory_luts": "too much LUT memory",
    PACE: "too slow",
    BACKLOG: "loses rounds",
    NO_GAIN: "gains too little",
}
#: For the columns that only some tables have.
_NOTES = {
    "tile": "Tile is the most PEs of a solver, if tiles share them.",
    "suspend": "Suspend is whether the design has --suspend.",
    "fifo_depth": f"FIFO is the FIFO's depth, which is {OPTIONS['fifo_depth'].default} where it is blank.",
}
_CLOCKS = {
    "routed": "is from a table of other designs of this size, which were placed and routed",
    "assumed": "is assumed, since we have routed nothing like it; give yours with --clock",
    "given": "is the one that you gave",
}


def mode_of(options: dict[str, Any]) -> str:
    passes = options.get("passes", default_passes(options.get("incremental", False)))
    return "no hints" if not options.get("correlated") else f"{passes} pass{'es' * (passes > 1)}"


def core_of(options: dict[str, Any]) -> str:
    core = "incremental" if options.get("incremental") else "folded" if options.get("folded") else "dedicated"
    return f"{core} {options['window']}/{options['commit']}" if options.get("window") else f"{core}, whole"


def _row(each: dict[str, Any], facts: dict[str, Any]) -> dict[str, str]:
    """A design's cells, by the titles of their columns. The verdict has no title."""
    chip = facts["chip"]
    errors = each["logical_errors"]
    long_reaction = None if facts["processor"] else each["long_reaction_cycles"]
    matching = facts["matching_errors"] or 0
    ratio = f" ({errors / matching:.2f}x)" if errors is not None and matching >= RESOLVED else ""
    return {
        "Core, W/C": core_of(each["options"]),
        "Tile": str(each["options"].get("tile", "")),
        "FIFO": str(each["options"].get("fifo_depth", "")),
        "Hints": mode_of(each["options"]),
        "Suspend": "yes" if each["options"].get("suspend") else "",
        "Weight": str(each["options"]["max_weight"]),
        "LUTs": f"{each['luts']:,} ({each['luts'] / chip['luts']:.0%})",
        "RAMs": f"{each['block_rams']:,} ({each['block_rams'] / chip['block_rams']:.0%})",
        "MHz": f"{each['clock_mhz']:g}" + "?" * (each["clock_method"] == "assumed"),
        "Cycles/round": f"{each['cycles_per_round']:.1f} of {each['cycles_available']:,}",
        "Reaction": f"{each['reaction_cycles'] / each['clock_mhz']:.2f} us",
        "If long": "" if long_reaction is None else f"{long_reaction / each['clock_mhz']:.2f} us",
        "Errors": "" if errors is None else f"{errors:,}{ratio}",
        "": "chosen" if each == facts["chosen"] else _VERDICTS[each["failed"]],
    }


def _table(facts: dict[str, Any]) -> list[str]:
    rows = [_row(each, facts) for each in facts["candidates"]]
    columns = []
    for title in rows[0]:
        cells = [title, *(row[title] for row in rows)]
        align = str.ljust if title in ("Core, W/C", "Hints", "") else str.rjust
        # A column that no design has, such as the tile, is left out.
        if any(cells[1:]):
            columns.append([align(cell, max(map(len, cells))) for cell in cells])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _errors_note(facts: dict[str, Any]) -> str:
    if facts["chosen"]["logical_errors"] is None:
        return (
            "With no observable there are no errors to count, so the ranking rests on our published accuracy."
        )
    note = f"Errors are counted in the same {facts['shots']:,} shots of {facts['rounds']:,} rounds"
    if facts["chosen"]["logical_errors"] < RESOLVED:
        return (
            f"{note}. They are too few to rank the designs, so the ranking rests on our published accuracy."
        )
    if facts["matching_errors"] is None:
        return f"{note}. Correlated PyMatching is not installed, or cannot decode this circuit."
    note += f", in which correlated PyMatching (1x) makes {facts['matching_errors']:,}."
    if facts["matching_errors"] > 1.3 * facts["chosen"]["logical_errors"]:
        note += " At a small distance and low noise it can do worse than plain matching, so it flatters us."
    return note


def reason(candidates: Sequence[Candidate], prefer: str) -> str:
    """Why the best of them was chosen, in one sentence."""
    working = [each for each in candidates if each.works]
    if (able := sum(each.fits and each.keeps_up for each in candidates)) == 1:
        return "It is the only design that fits and keeps up."
    among = f"Of the {able} designs that fit and keep up"
    if prefer != "accuracy":
        return f"{among}, it is the {'smallest' if prefer == 'area' else 'quickest to react'}."
    if (equals := len(most_accurate(working))) > 1:
        return f"{among}, it is one of the {equals} most accurate, and of those the quickest to react."
    return f"{among}, it is the most accurate."


def _long_run(facts: dict[str, Any]) -> str:
    chosen = facts["chosen"]
    if facts["long_rounds"]:
        lengths = " to ".join(f"{length:,}" for length in dict.fromkeys(facts["long_rounds"]))
        return (
            f"In experiments of {lengths} rounds, where its window slides, it reacts in a mean of "
            f"{chosen['long_reaction_cycles']:,.0f} cycles, and the slowest 1 in 1,000 takes "
            f"{facts['long_reaction_cycles_p999']:,} (simulated)."
        )
    own = f"{facts['circuit_rounds']:,} rounds"
    if not chosen["options"].get("window"):
        return (
            f"It has no window, so it takes only experiments of {own}, and cannot be run long. For another "
            "length, plan again with a circuit of that length."
        )
    return (
        f"Too few of the circuit's rounds repeat, so it cannot be run long: the design was tried at only one "
        f"length, {own}. For long runs, plan again with a longer circuit, whose rounds repeat."
    )


def _reactions(facts: dict[str, Any]) -> list[str]:
    mean = f"a mean of {facts['chosen']['reaction_cycles']:,.0f} cycles"
    if facts["processor"]:
        slowest = f"the slowest 1 in 1,000 takes {facts['long_reaction_cycles_p999']:,}"
        return [f"A readout's early report comes {mean} after its beat, and {slowest} (simulated)."]
    own = f"At the circuit's own {facts['circuit_rounds']:,} rounds, it reacts in {mean} (simulated)."
    return [own, _long_run(facts)]


def _reaction_note(facts: dict[str, Any]) -> str:
    if facts["processor"]:
        return "Reaction is the mean time from a readout's beat to its early report, in random programs."
    long = ", and If long that for experiments in which the window slides" * bool(facts["long_rounds"])
    return f"Reaction is the mean for the circuit's own {facts['circuit_rounds']:,} rounds{long}."


def _summary(facts: dict[str, Any]) -> list[str]:
    chosen = facts["chosen"]
    runs = "random programs" if facts["processor"] else "experiments"
    return [
        f"It takes about {chosen['luts']:,} LUTs and {chosen['block_rams']:,} block RAMs (estimated).",
        f"It takes a mean of {chosen['cycles_per_round']:.1f} cycles a round, of "
        f"{chosen['cycles_available']:,} (simulated).",
        f"It lost no round in {facts['proved_in_rounds']:,}, in {runs} of {facts['proof_rounds']:,} rounds, "
        f"with {1 - LOAD:.0%} of those cycles taken away (simulated).",
        *_reactions(facts),
        f"Its clock of {chosen['clock_mhz']:g} MHz {_CLOCKS[chosen['clock_method']]}.",
    ]


def _task(facts: dict[str, Any]) -> str:
    chip = facts["chip"]
    code = (
        f"A graph of distance {facts['distance']}" if facts["distance"] else "A graph with no logical error"
    )
    if machine := facts["processor"]:
        code = "A processor of {rows} x {columns} cells at distance {distance} and noise {noise}".format(
            **machine
        )
    return f"{code}, with a round every {facts['round_time']}, on the {chip['name']} ({chip['luts']:,} LUTs)."


def _flags(options: dict[str, Any]) -> str:
    return " ".join(
        f"--{key.replace('_', '-')}" + f" {value}" * (value is not True) for key, value in options.items()
    )


def report(facts: dict[str, Any], plan: Plan) -> str:
    """All that `helios plan` prints."""
    legend = [
        "W/C is the window and the commit, in rounds. Weight is the maximum weight. RAMs are block RAMs.",
        *(
            note
            for key, note in _NOTES.items()
            if any(key in each["options"] for each in facts["candidates"])
        ),
        _reaction_note(facts),
        METHOD,
        f"A design may take {FILL:.0%} of the chip."
        + " A clock with ? is assumed."
        * any(each["clock_method"] == "assumed" for each in facts["candidates"]),
        _errors_note(facts),
    ]
    if facts["kept"]:
        legend.append(f"Only designs that can have {_flags(facts['kept'])} were tried.")
    choice = [
        f"Chosen: {_flags(facts['chosen']['options'])}",
        facts["reason"],
        *_summary(facts),
        *merging_note(plan),
    ]
    return "\n".join([_task(facts), "", *_table(facts), "", *wrap(" ".join(legend), 110), "", *choice])


def comments(facts: dict[str, Any]) -> list[str]:
    """What the design file says above its keys."""
    return [_task(facts), facts["reason"], *_summary(facts)]
