"""Parities that build on each other, as a Pauli frame does."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush

#: The term that is the sum of nothing.
ZERO = 0


def bit(number: int) -> int:
    """The term that is one of the bits which are summed."""
    return ~number


class Sums:
    """A growing list of sums modulo 2. A *term* is an integer that names a `bit`, or an earlier sum.

    A frame gains a bit with every merge. To keep each of its values as a set would take quadratic time.
    """

    def __init__(self) -> None:
        self._terms: list[tuple[int, ...]] = [()]

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        """The terms of each sum, from `ZERO` on."""
        return iter(self._terms)

    def add(self, *terms: int) -> int:
        """The term that is the sum of these."""
        terms = tuple(term for term in terms if term != ZERO)
        if len(terms) < 2:
            return terms[0] if terms else ZERO
        self._terms.append(terms)
        return len(self._terms) - 1

    def bits(self, terms: Iterable[int]) -> list[int]:
        """The numbers of the bits that count in the sum of some terms, in order."""
        odd: set[int] = set()
        # The latest sum is opened first, so that a history which two terms share cancels unopened.
        latest: list[int] = []
        while True:
            for term in terms:
                odd ^= {term}
                if term >= ZERO:
                    heappush(latest, -term)
            while latest and -latest[0] not in odd:
                heappop(latest)
            if not latest:
                return sorted(~term for term in odd)
            opened = -heappop(latest)
            odd.remove(opened)
            terms = self._terms[opened]

    def values(self, terms: Iterable[int], bits: Sequence[int]) -> list[int]:
        """The value of each term, from that of each bit. A value may hold many shots, side by side."""
        # A bit's term is negative, so it counts from the end.
        known = [0] * len(self._terms) + list(reversed(bits))
        for number, own in enumerate(self._terms):
            for term in own:
                known[number] ^= known[term]
        return [known[term] for term in terms]
