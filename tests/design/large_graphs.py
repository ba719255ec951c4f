"""Small detector error models that are large in one way."""

from tests.support import graph_of


def _repeated(layer, sites, rounds=8):
    places = "".join(f"detector({site}, 0) D{site}\n" for site in range(sites))
    onward = "".join(f"error(0.05) D{site} D{site + sites}\n" for site in range(sites))
    return f"repeat {rounds} {{\n{layer}{places}{onward}shift_detectors(0, 1) {sites}\n}}\n{layer}{places}"


def chain(sites=2, observables=1, **options):
    """A repetition code, whose one end flips every observable. Its edges are of two weights."""
    flips = " ".join(f"L{k}" for k in range(observables))
    links = "".join(f"error(0.0001) D{site} D{site + 1}\n" for site in range(sites - 1))
    layer = f"error(0.05) D0 {flips}\n{links}error(0.05) D{sites - 1}\n"
    return graph_of(_repeated(layer, sites), **options)


def star(degree, **options):
    """In each round, one detector has this many edges, two of which are to the rounds beside it."""
    leaves = range(1, degree - 1)
    layer = "".join(f"error(0.01) D0 D{leaf}\nerror(0.02) D{leaf} {'L0' * (leaf == 1)}\n" for leaf in leaves)
    return graph_of(_repeated(layer, degree - 1), **options)


def unlike_rounds(kinds, sites=2):
    """A chain whose every round has other weights."""
    lines = []
    for number in range(kinds):
        first, last = number * sites, (number + 1) * sites - 1
        near, far = (0.5 ** (4 + digit) for digit in divmod(number, 17))
        lines += [f"detector({site}, {number}) D{first + site}" for site in range(sites)]
        lines += [f"error({near}) D{first} L0", f"error({far}) D{last}"]
        lines += [f"error(0.01) D{at} D{at + 1}" for at in range(first, last)]
        if number:
            lines += [f"error(0.01) D{at - sites} D{at}" for at in range(first, last + 1)]
    return graph_of("\n".join(lines), max_weight=255)
