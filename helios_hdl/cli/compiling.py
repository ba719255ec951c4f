"""Turn a logical circuit into a processor's operations, and into the physical circuit that they run."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .options import Outcome, add_design, add_logical_circuit, design_from, logical_circuit_from

if TYPE_CHECKING:
    from ..programs.program import Program

_FILES = {"operations": "operations.hex", "physical": "physical.stim", "recipe": "measurements.json"}
#: The summary spells out so many measurements, each with up to so many reports.
_MEASUREMENTS_SHOWN, _REPORTS_SHOWN = 8, 4


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_logical_circuit(parser, "placed by QUBIT_COORDS(column, row)", required=True)
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help=f"gets {', '.join(_FILES.values())}"
    )


def _formula(program: "Program", measurement: int) -> str:
    keys, constant = program.parity([measurement])
    terms = [f"{what.name.lower()}(cell {cell}, round {number})" for what, cell, number in keys]
    if len(terms) > _REPORTS_SHOWN:
        terms[_REPORTS_SHOWN - 1 :] = [f"{len(terms) - _REPORTS_SHOWN + 1:,} more reports"]
    if constant or not terms:
        terms.append(str(constant))
    return f"  M{measurement} = {' ^ '.join(terms)}"


def _summary(program: "Program", folder: Path) -> str:
    count = program.measurement_count
    lines = [
        f"Wrote {', '.join(_FILES.values())} in {folder}.",
        f"The program has {len(program.rounds):,} round(s), with {len(program.reports):,} final report(s).",
        "It is fault tolerant."
        if program.fault_tolerant
        else f"It uses {len(program.injected):,} injected state(s), and those are not fault tolerant.",
        "Each logical measurement is a parity of the reports' values:" if count else "It measures nothing.",
        *(_formula(program, number) for number in range(min(count, _MEASUREMENTS_SHOWN))),
    ]
    if count > _MEASUREMENTS_SHOWN:
        lines.append(f"  {_FILES['recipe']} has all {count:,}.")
    return "\n".join(lines)


def execute(options: Namespace) -> Outcome:
    from ..base.files import require_apart, require_folder, write_together
    from ..design.processors import compile_program

    folder = Path(options.output)
    paths = {key: folder / name for key, name in _FILES.items()}
    require_apart(paths.values(), [logical_circuit_from(options), options.design])
    require_folder(folder, folder)
    program = compile_program(design_from(options), options.logical_circuit)
    recipe = program.recipe()
    write_together(
        {
            paths["operations"]: program.operations_hex(),
            paths["physical"]: f"{program.physical_circuit()}\n",
            paths["recipe"]: json.dumps(recipe) + "\n",
        }
    )
    facts = {"output": options.output, "files": [str(path) for path in paths.values()]}
    facts |= {"rounds": len(program.rounds), "fault_tolerant": program.fault_tolerant}
    return facts | recipe, _summary(program, folder)
