"""Integer edge weights from error probabilities."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_WEIGHT = 2


def log_odds(probabilities: ArrayLike) -> NDArray[np.float64]:
    p = np.clip(np.asarray(probabilities, dtype=np.float64), 1e-300, 0.5)
    return np.log((1 - p) / p)


def quantize(probabilities: ArrayLike, scale: float, max_weight: int) -> NDArray[np.int64]:
    return np.clip(np.rint(scale * log_odds(probabilities)), MIN_WEIGHT, max_weight).astype(np.int64)


def choose_scale(probabilities: ArrayLike, max_weight: int) -> float:
    """The weight per unit of log odds that distorts the graph least.

    Only the ratios of weights matter to a decoder. Distortion is therefore the variance of
    log(weight / log odds), each edge counting by its probability: a rare edge may be clipped at the
    maximum so that the likely ones keep their ratios. Ties go to the smaller scale, which takes
    fewer cycles.
    """
    p, counts = np.unique(np.round(np.asarray(probabilities, dtype=np.float64), 12), return_counts=True)
    usable = (p > 0) & (p < 0.49)
    if not usable.any():
        return 1.0
    p, importance = p[usable], (p * counts)[usable]
    ideal = log_odds(p)
    typical = np.average(ideal, weights=importance)

    def distortion(scale: float) -> float:
        error = np.log(quantize(p, scale, max_weight) / ideal)
        # The second term keeps the scale true to the weights, for those derived from it later.
        drift = np.average(error, weights=importance) - np.log(scale)
        return round(float(np.cov(error, aweights=importance, ddof=0) + drift**2), 9)

    candidates = np.linspace(MIN_WEIGHT, max_weight, 20 * min(max_weight - MIN_WEIGHT, 30) + 1) / typical
    return float(min(candidates, key=distortion))
