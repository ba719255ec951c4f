"""A spread of designs on all three cores, as a user's program sees them. Never edit it.

`spread.json` is what commit f95332c printed: fingerprints, predictions, cycles, and attributes of `Design`.
"""

import hashlib
import json
import warnings
from dataclasses import fields, replace
from operator import attrgetter
from pathlib import Path

import numpy as np

from helios_hdl import Design, Graph, generate
from helios_sim import SimulatedDecoder

warnings.simplefilter("ignore")
MEMORY, HERALDED = (Path(__file__).parent.parent / name for name in ("memory.stim", "heralded.stim"))
WINDOW = {"window": 4, "commit": 2}
ALL = {"correlated": True, "confidence": True, "correction": True, "fan_in": 7}
OF_ANY = [
    "vertices",
    "edges",
    "strength",
    "most_passes",
    "most_confidence",
    "tree_delay",
    "streams",
    "rounds_to_result",
    "rules",
    "syndrome_layout",
    "result_layout",
    "config_layout",
    "erasure_beats",
    "ports.edges",
    "graph.steps",
    "graph.loops",
]
OF_AN_ARRAY = [
    "hints",
    "early_hints",
    "closed",
    "growth",
    "ids",
    "array.edges",
    "hinting.shares",
    "roles.watched",
]
OF_A_WINDOW = ["sliding.rounds", "sliding.commit", "sliding.sites", "sliding.head", "sliding.variants"]
OF_A_FOLDING = [
    "folding.window",
    "folding.kinds",
    "folding.sites",
    "folding.slots",
    "folding.numbers",
    "folding.lag",
]


def circuit(path=MEMORY, **options):
    reading = {"folded": "folded" in options, "heralded": path == HERALDED}
    return Design(Graph.from_circuit(path, **reading), **options)


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:10]


DESIGNS = {
    "block": Design.from_distance(5),
    "block, paper": Design.from_distance(3, 4, pe="paper", max_weight=9, spread=0.4, confidence=True),
    "block, all": circuit(**ALL, runtime_weights=True),
    "block, measurements": circuit(measurements=True, correlated=True, passes=1),
    "block, heralds": circuit(HERALDED, erasures=True),
    "window": Design.from_distance(3, 11, **WINDOW),
    "window, paper": circuit(**WINDOW, pe="paper"),
    "window, all": circuit(**WINDOW, **ALL),
    "folded": Design.from_distance(5, 12, folded=True),
    "folded, all": circuit(folded=True, **WINDOW, **ALL, runtime_weights=True, erasures=True, length=13),
    "folded, measurements": circuit(folded=True, **WINDOW, measurements=True, correlated=True, passes=1),
    "folded, heralds": circuit(HERALDED, folded=True, erasures=True),
}
said = {}
for name, design in DESIGNS.items():
    decoder = SimulatedDecoder(design)
    width = design.graph.origin.num_measurements if design.measurements else decoder.num_detectors
    index = np.arange(200 * width, dtype=np.int64).reshape(200, width)
    found = decoder.run(index * index * 2654435761 % 1000003 % 19 == 0)
    answers = (found.observables, found.unexplained, found.correction, found.confidence, found.outcomes)
    names = OF_ANY + (OF_A_FOLDING if design.folding else OF_AN_ARRAY + OF_A_WINDOW * bool(design.sliding))
    said[name] = {
        "fingerprint": json.loads(generate(design, "decoder.il").read_text())["fingerprint"],
        "predictions": digest([None if each is None else each.tolist() for each in answers]),
        "cycles": digest(found.cycles.tolist()),
        "file": design.graph.path and design.graph.path.name,
        "is a dataclass": replace(design) == design and "passes" in {each.name for each in fields(design)},
    } | {each: digest(attrgetter(each)(design)) for each in names}
print(json.dumps(said, indent=1))
