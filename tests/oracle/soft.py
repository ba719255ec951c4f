"""The oracle's soft readout, by listing every way in which an edge's measurements can be read."""

from collections import defaultdict
from itertools import product
from math import inf, log, prod
from statistics import NormalDist

import numpy as np


class SoftReadout:
    """Every measurement is wrong with the chance `error`. Of the manifest, it reads the cuts."""

    def __init__(self, circuit, manifest, error):
        converter = circuit.compile_m2d_converter(skip_reference_sample=True)
        alone = np.eye(circuit.num_measurements, dtype=np.bool_)
        #: By the one or two detectors of an edge: the measurements that flip it.
        self.records = defaultdict(list)
        for record, fired in enumerate(converter.convert(measurements=alone, append_observables=False)):
            self.records[frozenset(np.flatnonzero(fired).tolist())].append(record)

        mean = NormalDist().inv_cdf(1 - error)
        below = NormalDist(mean).cdf
        signals = [inf, *(log((1 - cut) / cut) / (2 * mean) for cut in manifest["soft_cuts"]), 0]
        #: Each way to read one measurement: its level, whether it is wrong, and the chance of both.
        self._ways = [
            (level, wrong, abs(below(sign * signals[level]) - below(sign * signals[level + 1])))
            for level in range(len(signals) - 1)
            for wrong, sign in enumerate((1, -1))
        ]

    def wrong(self, detectors, level=None):
        """The chance that an odd number of an edge's measurements are wrong, given their highest level."""
        by_parity = [0, 0]
        for ways in product(self._ways, repeat=len(self.records[detectors])):
            levels, wrong, chances = zip(*ways, strict=True)
            by_parity[sum(wrong) % 2] += prod(chances) * (level in (None, max(levels)))
        return by_parity[1] / sum(by_parity)
