"""The oracle's weights, from Stim's error model of a whole, unrolled circuit. It imports nothing from Helios.

An edge is the frozen set of its two detectors, of which one may be `BOUNDARY`.
"""

from collections import defaultdict
from functools import reduce
from itertools import permutations
from math import floor, log

BOUNDARY = -1


def _either(p, q):
    return p * (1 - q) + q * (1 - p)


def _edge(targets):
    ends = [target.val for target in targets if target.is_relative_detector_id()]
    return frozenset(ends if len(ends) == 2 else [*ends, BOUNDARY])


class Weights:
    """Of the manifest, it reads the scale, the maximum weight, the hint strength and the passes."""

    def __init__(self, circuit, manifest, min_hint=0.005, soft=None):
        self._manifest, self._soft = manifest, soft
        by_flips, together = defaultdict(lambda: defaultdict(float)), defaultdict(float)
        for error in circuit.flattened().detector_error_model(decompose_errors=True):
            parts, p = (error.target_groups(), error.args_copy()[0]) if error.type == "error" else ((), 0)
            for part in parts:
                flips = sum(1 << target.val for target in part if target.is_logical_observable_id())
                by_flips[_edge(part)][flips] = _either(by_flips[_edge(part)][flips], p)
            for pair in permutations(map(_edge, parts), 2):
                together[pair] = _either(together[pair], p)
        self.flips = {edge: max(own, key=own.get) for edge, own in by_flips.items()}
        self._chance = chance = {edge: reduce(_either, own.values()) for edge, own in by_flips.items()}
        self._beside = defaultdict(dict)
        for edge, p in chance.items():
            for end, other in permutations(edge):
                self._beside[end][other] = p

        # A target keeps only what its hints do not give it back.
        strength = manifest["hint_strength"] or 0
        pairs = {
            pair: both for pair, both in together.items() if strength and both / chance[pair[0]] >= min_hint
        }
        shared = defaultdict(float)
        for (_, target), both in pairs.items():
            shared[target] += both / chance[target]
        kept = {edge: p * (1 - min(strength, 0.5) * min(shared[edge], 1)) for edge, p in chance.items()}
        self.bases = {edge: self._rounded(edge, p) for edge, p in kept.items()}

        #: For each edge that measurements flip: its weight at each level.
        self.by_level, surest = {}, dict(kept)
        for edge, p in kept.items():
            if soft and (detectors := edge - {BOUNDARY}) in soft.records:
                hard = soft.wrong(detectors)
                others = max(0, (p - hard) / (1 - 2 * hard))
                wrong = [soft.wrong(detectors, level) for level in range(len(manifest["soft_cuts"]) + 1)]
                self.by_level[edge] = [self._rounded(edge, _either(others, each)) for each in wrong]
                surest[edge] = max(0, p - hard + wrong[0])

        #: By source: its targets, with the weights that it gives them from the syndrome or from a correction.
        self.early, self.late = defaultdict(dict), defaultdict(dict)
        early_strength = strength * (2 / 3 if manifest["passes"] > 1 else 1)
        for (source, target), both in pairs.items():
            for hints, trust in ((self.early, early_strength * self._trust(source)), (self.late, strength)):
                hints[source][target] = self._rounded(target, surest[target] + trust * both / chance[source])

    def _rounded(self, edge, p):
        ideal = self._manifest["scale"] * log((1 - min(p, 0.5)) / min(p, 0.5)) - (
            0 if BOUNDARY in edge else 0.5
        )
        return min(max(floor(ideal + 0.5), 2), self._manifest["max_weight"])

    def _trust(self, edge):
        """The chance that an edge which shows is flipped, and is not mimicked by two others."""
        p, (v, u) = self._chance[edge], sorted(edge)
        inner = {other: q for other, q in self._beside[u].items() if other != BOUNDARY}

        def rate(detector):
            return sum(self._beside[detector].values())

        if v == BOUNDARY:
            return p / (p + sum(q * rate(other) for other, q in inner.items()))
        paths = sum(q * self._beside[v].get(other, 0) for other, q in inner.items())
        return p / (p + (rate(u) - p) * (rate(v) - p) + paths)

    def _shown(self, fired):
        """The edges between two defects, and those from a defect with none beside it to the boundary."""
        for defect in fired:
            for other in fired & self._beside[defect].keys() or {BOUNDARY}:
                yield frozenset((defect, other))

    def given(self, fired, flipped, erased, levels=()):
        """The weight of every edge, once the `fired` detectors and the `flipped` edges have given hints."""
        found = dict(self.bases)
        for edge, weights in self.by_level.items():
            found[edge] = weights[max(levels[record] for record in self._soft.records[edge - {BOUNDARY}])]
        for hints, sources in (
            (self.early, self._shown(fired)),
            (self.late, flipped if self._manifest["passes"] > 1 else ()),
        ):
            for source in sources:
                for target, weight in hints[source].items():
                    found[target] = min(found[target], weight)
        return found | dict.fromkeys(erased, 0)
