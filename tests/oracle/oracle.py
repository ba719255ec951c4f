"""A second opinion on the folded core, which takes its graph from Stim and not from the core's table.

The reference in `helios_sim` reads the same table and the same hint wires as the hardware, so it cannot see
that they are wrong. This cuts each window from the error model of the whole, unrolled circuit. It imports
nothing from Helios. From the manifest it reads only what a user must: the sizes, and what each bit of a port
is. It knows no errors that are likelier than not, and no heralds, though it takes erasure flags.
"""

from functools import reduce
from operator import xor

import numpy as np

from tests.oracle.union_find import after_flipping, clusters_of, grow
from tests.oracle.weights import BOUNDARY, Weights

#: The other end of a horizon, which is grown like an edge.
_HORIZON = -2
#: A first pass that streams holds so many rounds before each batch.
_FIRST_PASS_ROUNDS = 7


class Complaint(Exception):
    pass


def _require(is_right, complaint):
    if not is_right:
        raise Complaint(complaint)


class Oracle:
    """For a folded decoder that has the option `correction`."""

    def __init__(self, circuit, manifest, soft=None):
        self._manifest = manifest
        self.weights = Weights(circuit, manifest, soft=soft)
        self._size, self._commit = (manifest["streaming"][key] for key in ("window", "commit"))
        self._round_of = {d: k for k, row in enumerate(manifest["beats"]) for d in row if d is not None}
        assert len(self._round_of) == circuit.num_detectors
        if manifest["streaming"].get("incremental"):
            # A first pass that streams gives hints only from one part of the graph to another.
            part = {end: cluster for cluster in clusters_of(self.weights.bases) for end in cluster}
            for source, own in self.weights.late.items():
                for target in [ends for ends in own if max(ends) in part.get(max(source), ())]:
                    del own[target]

    def payloads(self, shot, erased=()):
        """The beats of one shot with some `erased` edges, as rows of bits."""
        fields, beats = self._manifest["syndrome"]["fields"], self._manifest["beats"]
        rows = np.zeros((len(beats), self._manifest["syndrome"]["width"]), np.bool_)
        for row, detectors, kind in zip(rows, beats, self._manifest["kinds"], strict=True):
            row[: len(detectors)] = [d is not None and shot[d] for d in detectors]
            row[fields["kind"]["offset"] :] = kind >> np.arange(fields["kind"]["width"]) & 1
        for ends in erased:
            slots = range(fields["erasures"]["width"])
            slot = next(slot for slot in slots if self._edge_on(slot, self._owner(ends)) == ends)
            rows[self._owner(ends), fields["erasures"]["offset"] + slot] = True
        rows[-1, fields["last"]["offset"]] = True
        return rows

    def soft_payloads(self, measurements, levels):
        """The same for a decoder that takes measurements, each of which has a level."""
        fields, beats = self._manifest["syndrome"]["fields"], self._manifest["measurement_beats"]
        bits = len(self._manifest["soft_cuts"]).bit_length()
        rows = []
        for number, (records, kind) in enumerate(zip(beats, self._manifest["kinds"], strict=True)):
            own = [record for record in records if record is not None]
            values = {
                "measurements": sum(int(measurements[record]) << at for at, record in enumerate(own)),
                "soft": sum(int(levels[record]) << bits * at for at, record in enumerate(own)),
                "kind": kind,
                "last": number == len(beats) - 1,
            }
            word = sum(value << fields[name]["offset"] for name, value in values.items())
            rows.append([word >> bit & 1 for bit in range(self._manifest["syndrome"]["width"])])
        return np.array(rows, np.bool_)

    def _edge_on(self, bit, first):
        """The edge that a bit of a correction stands for, in a window whose oldest round is `first`."""
        beats = dict(enumerate(self._manifest["beats"]))
        places = (divmod(vertex, len(beats[0])) for vertex in self._manifest["edges"][bit]["detectors"])
        ends = [beats[first + k][site] if first + k in beats else None for k, site in places]
        return frozenset(ends if len(ends) == 2 else [*ends, BOUNDARY])

    def _named(self, packed, first):
        return {self._edge_on(bit, first) for bit in np.flatnonzero(np.unpackbits(packed, bitorder="little"))}

    def _owner(self, ends):
        return min(self._round_of[end] for end in ends if end >= 0)

    def _detectors(self, first, stop):
        return {detector for detector, k in self._round_of.items() if first <= k < stop}

    def _owned(self, edges, first, stop):
        return {ends for ends in edges if first <= self._owner(ends) < stop}

    def _flips(self, edges):
        return reduce(xor, map(self.weights.flips.get, edges), 0)

    def complaint(self, shot, results, erased=(), levels=()):
        """What is wrong with the results of one shot, or None.

        Each of `results` has the observables, and as packed bits the correction, the grown edges, and the
        correction of the pass before. A cluster can have several corrections, so each that matters later is
        the decoder's own, once that has been checked.
        """
        follow = (
            self._follow_batches if self._manifest["streaming"].get("incremental") else self._follow_windows
        )
        try:
            follow(set(np.flatnonzero(shot).tolist()), results, erased, levels)
        except Complaint as complaint:
            return str(complaint)
        return None

    def _follow_windows(self, fired, results, erased, levels):
        size, commit = self._size, self._commit
        count = 1 + max(0, -((size - len(self._manifest["beats"])) // commit))
        _require(len(results) == count, "too few or too many results")
        defects, frame, carry = fired, 0, set()
        for number, (observables, *packed) in enumerate(results):
            first = number * commit
            inside = self._detectors(first, first + size)
            correction, grown, earlier = (self._named(each, first) for each in packed)
            passes = (
                [(set(), earlier), (earlier, correction)]
                if self._manifest["passes"] == 2
                else [(set(), correction)]
            )
            for hinting, flipped in passes:
                weights = self.weights.given(
                    fired & self._detectors(0, first + size), carry | hinting, erased, levels
                )
                left = {ends: weights[ends] for ends in self._owned(weights, first, first + size)}
                ours = grow(left, defects & inside, inside)
                _require(flipped | grown <= left.keys(), "an edge that the circuit lacks")
                _require(flipped <= ours, "a correction outside the clusters")
                _require(not after_flipping(defects, flipped) & inside, "a correction that leaves defects")
            _require(grown == ours, "other clusters")
            committed = self._owned(correction, first, first + (size if number == count - 1 else commit))
            defects, frame = after_flipping(defects, committed), frame ^ self._flips(committed)
            carry = self._owned(committed, first + commit - 1, first + commit)
            _require(observables == frame, "other observables")

    def _load_steps(self):
        """How far the incremental core grows each defect as it loads it."""
        if self._manifest["erasure_beats"]:
            return 0
        bases, hints = self.weights.bases, self.weights.early
        lightest = min([*bases.values(), *(weight for own in hints.values() for weight in own.values())])
        late = self.weights.late.values() if self._manifest["passes"] > 1 else ()
        lightest = min(
            [lightest, *map(min, self.weights.by_level.values()), *(min(own.values()) for own in late if own)]
        )
        steps = 1 if self._manifest["config"] else (lightest + 1) // 2
        with_hints = min(2, self._manifest["max_weight"] // 8, (min(bases.values()) + 1) // 2)
        return max(steps, with_hints) if self._manifest["hint_strength"] else steps

    def _first_pass(self, packed, first):
        """The edges of a first pass's correction. Its window may be longer than the manifest's edges."""
        slots = len(self._manifest["table"][0]["weights"])
        bits = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        return {self._edge_on(bit % slots, first + bit // slots) for bit in bits}

    def _follow_batches(self, fired, results, erased, levels):
        rounds, commit = len(self._manifest["beats"]), self._commit
        _require(len(results) == -(-rounds // commit), "too few or too many results")
        steps = self._load_steps()
        defects, frame, left, paused, loaded = fired, 0, {}, set(), 0
        for number, (observables, *packed) in enumerate(results):
            is_final = number == len(results) - 1
            hinting = self._first_pass(packed[2], number * commit - _FIRST_PASS_ROUNDS)
            weights = self.weights.given(fired, hinting, erased, levels)
            first = (number + 1) * commit - self._manifest["streaming"]["lag"] - self._size
            stop = rounds if is_final else first + self._size
            inside = self._detectors(first, stop)
            left |= {
                ends: weights[ends] - steps * len(ends & fired) for ends in self._owned(weights, loaded, stop)
            }
            loaded = stop
            horizons = {}
            for ends in self._owned(weights, stop - 1, stop):
                if not ends <= inside | {BOUNDARY}:
                    horizon = ends & inside | {_HORIZON}
                    room = (self.weights.bases[ends] + 1) // 2 - steps * len(horizon & fired)
                    horizons[horizon] = min(horizons.get(horizon, room), room)

            # The new clusters catch up with the paused ones, which are then released.
            left |= horizons
            grow(left, defects & inside, inside, paused)
            ours = grow(left, defects & inside, inside)
            paused = {end for ends in ours if not ends <= inside | {BOUNDARY} for end in ends & inside}
            correction, grown = (self._named(each, first) for each in packed[:2])
            _require(grown == ours - horizons.keys(), "other clusters")
            _require(correction <= grown, "a correction outside the clusters")
            kept = stop if is_final else first + commit
            # A paused cluster may keep its parity anywhere, unless it touches the boundary or is to be cut.
            left_over = (after_flipping(defects, correction) & inside) - paused
            closed = {end for ends in grown if BOUNDARY in ends for end in ends}
            closed |= set() if is_final else self._detectors(first, kept)
            for cluster in clusters_of(ends for ends in grown if ends <= inside):
                if cluster & paused and not cluster & closed and len(cluster & left_over) == 1:
                    left_over -= cluster
            _require(not left_over, "a correction that leaves defects")

            committed = self._owned(correction, first, kept)
            defects, frame = after_flipping(defects, committed), frame ^ self._flips(committed)
            left = {ends: left[ends] for ends in self._owned(left.keys() - horizons.keys(), kept, stop)}
            _require(observables == frame, "other observables")
