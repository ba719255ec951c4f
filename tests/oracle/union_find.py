"""Union-Find from its definition, on sets. It imports nothing from Helios."""

from tests.oracle.weights import BOUNDARY


def clusters_of(joins):
    """The sets of two or more vertices that some edges join. The boundary joins nothing."""
    cluster_of = {}
    for ends in joins:
        if BOUNDARY not in ends:
            merged = frozenset().union(*(cluster_of.get(end, {end}) for end in ends))
            cluster_of |= dict.fromkeys(merged, merged)
    return set(cluster_of.values())


def grow(left, defects, inside, held=frozenset()):
    """Grow the odd clusters until none can, and return the edges that are then grown.

    `left` has the growth that each edge still lacks, and is changed. An end that is not `inside` acts as the
    boundary. A cluster with a `held` vertex stands still.
    """
    while True:
        full = {ends for ends, lacking in left.items() if lacking <= 0}
        still = held | {end for ends in full if not ends <= inside for end in ends}
        clusters = clusters_of(ends for ends in full if ends <= inside)
        clusters |= {frozenset([defect]) for defect in defects.difference(*clusters)}
        odd = set().union(*(each for each in clusters if len(each & defects) % 2 and not each & still))
        growing = [ends for ends in left.keys() - full if ends & odd]
        if not growing:
            return full
        for ends in growing:
            left[ends] -= len(ends & odd)


def after_flipping(defects, edges):
    """The defects that a correction leaves."""
    found = set(defects)
    for ends in edges:
        found ^= ends
    return found - {BOUNDARY}
