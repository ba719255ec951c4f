"""The outcome of a search in words: the table, the reason for the choice, and the design file's comments."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

from helios_hdl.cli.summaries import merging_note
from helios_hdl.design.config import default_passes
from helios_hdl.design.plan import Plan

from .ranking import Candidate, most_accurate
from .target import FILL, LOAD
from .trials import PROOF_ROUNDS

#: With fewer logical errors than this, a ratio would be mostly chance.
RESOLVED = 30
METHOD = (
    "LUTs and block RAMs are estimated, without synthesis. Cycles, reactions and errors are simulated on the "
    "cycle-exact model."
)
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


def _row(each: dict[str, Any], facts: dict[str, Any]) -> list[str]:
    chip = facts["chip"]
    errors = each["logical_errors"]
    verdict = "chosen" if each == facts["chosen"] else "too large" if not each["fits"] else "too slow"
    matching = facts["matching_errors"] or 0
    return [
        core_of(each["options"]),
        str(each["options"].get("tile", "")),
        mode_of(each["options"]),
        str(each["options"]["max_weight"]),
        f"{each['luts']:,} ({each['luts'] / chip['luts']:.0%})",
        f"{each['block_rams']:,} ({each['block_rams'] / chip['block_rams']:.0%})",
        f"{each['clock_mhz']:g}" + "?" * (each["clock_method"] == "assumed"),
        f"{each['cycles_per_round']:.1f} of {each['cycles_available']:,}",
        f"{each['reaction_cycles'] / each['clock_mhz']:.2f} us",
        ""
        if errors is None
        else f"{errors:,}" + (f" ({errors / matching:.2f}x)" if matching >= RESOLVED else ""),
        "" if each["fits"] and each["keeps_up"] and verdict != "chosen" else verdict,
    ]


def _table(facts: dict[str, Any]) -> list[str]:
    header = [
        "Core, W/C",
        "Tile",
        "Hints",
        "Weight",
        "LUTs",
        "RAMs",
        "MHz",
        "Cycles/round",
        "Reaction",
        "Errors",
        "",
    ]
    rows = [header, *(_row(each, facts) for each in facts["candidates"])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<><>>>>>>><"
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _errors_note(facts: dict[str, Any]) -> str:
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
    if len(working) == 1:
        return "It is the only design that fits and keeps up."
    among = f"Of the {len(working)} designs that fit and keep up"
    if prefer != "accuracy":
        return f"{among}, it is the {'smallest' if prefer == 'area' else 'quickest to react'}."
    if (equals := len(most_accurate(working))) > 1:
        return f"{among}, it is one of the {equals} most accurate, and of those the quickest to react."
    return f"{among}, it is the most accurate."


def _summary(facts: dict[str, Any]) -> list[str]:
    chosen = facts["chosen"]
    return [
        f"It takes about {chosen['luts']:,} LUTs and {chosen['block_rams']:,} block RAMs (estimated).",
        f"It takes a mean of {chosen['cycles_per_round']:.1f} cycles a round, of "
        f"{chosen['cycles_available']:,} (simulated).",
        f"It lost no round in {PROOF_ROUNDS:,} with {1 - LOAD:.0%} of those cycles taken away, and "
        f"reacts in a mean of {chosen['reaction_cycles']:,.0f} cycles (simulated).",
        f"Its clock of {chosen['clock_mhz']:g} MHz {_CLOCKS[chosen['clock_method']]}.",
    ]


def _task(facts: dict[str, Any]) -> str:
    chip = facts["chip"]
    code = (
        f"A graph of distance {facts['distance']}" if facts["distance"] else "A graph with no logical error"
    )
    return f"{code}, with a round every {facts['round_time']}, on the {chip['name']} ({chip['luts']:,} LUTs)."


def _flags(options: dict[str, Any]) -> str:
    return " ".join(
        f"--{key.replace('_', '-')}" + f" {value}" * (value is not True) for key, value in options.items()
    )


def report(facts: dict[str, Any], plan: Plan) -> str:
    """All that `helios plan` prints."""
    legend = [
        "W/C is the window and the commit, in rounds. Tile is the most PEs, if tiles share them.",
        "Weight is the maximum weight. RAMs are block RAMs.",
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
