"""`make distances`: how our logical errors compare with correlated PyMatching's as the code grows."""

from .circuits import memory
from .common import table
from .scores import ONE_PASS, compare, sampled

#: High enough for hundreds of errors at d=11, and still well below the threshold.
NOISE = 0.005
SHOTS = 300_000


def main() -> None:
    rows = []
    for d in (5, 7, 9, 11):
        experiment = sampled(memory(d, d, NOISE), SHOTS)
        theirs = experiment.matching(correlated=True)
        ours = (experiment.helios(**options) for options in (ONE_PASS, {"correlated": True}))
        scores = (compare(wrong, theirs) for wrong in ours)
        rows.append([d, int(theirs.sum()), *(f"{s.ratio:.2f} ± {s.margin:.2f}" for s in scores)])
    table("distances-errors", ["d", "Correlated PyMatching's errors", "One pass", "Two passes"], rows)


if __name__ == "__main__":
    main()
