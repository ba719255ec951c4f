"""The one exception and the one warning that input can cause, and the checks that many callers share."""

import warnings
from numbers import Integral


class HeliosError(ValueError):
    """Input that Helios cannot take. The message names the cause and the remedy."""


class Refusal(HeliosError):
    """An error whose `cause` stands apart, so that a caller who knows a better remedy can give that one."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return ". ".join(self.args)


class HeliosWarning(UserWarning):
    """Input that Helios takes, but that is probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, HeliosWarning, stacklevel=2)


_WRAPPED = {
    "Circuit": "Graph.from_circuit(circuit)",
    "DetectorErrorModel": "Graph.from_detector_error_model(model)",
    "Design": "design.graph",
    "Graph": "graph",
}


def require_instance(value: object, kind: type) -> None:
    """Refuse anything but a `Graph` or a `Design`, and name the call that makes one from what was given."""
    if not isinstance(value, kind):
        given = type(value).__name__.removeprefix("Loaded")
        graph = _WRAPPED.get(given, "Graph.from_circuit(...)")
        remedy = graph if kind.__name__ == "Graph" else f"{kind.__name__}({graph})"
        raise HeliosError(f"Expected a {kind.__name__}, not a {given}. Pass {remedy}.")


def require_integer(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`. `name` starts the message."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise HeliosError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def require_probability(p: float) -> None:
    if not 0 <= p <= 0.5:
        raise HeliosError(f"The error rate p must be from 0 to 0.5, not {p!r}. Write 0.1% as 0.001.")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise HeliosError(f"There is no {name} {value!r}. Choose one of: {', '.join(choices)}.")


def first_line(error: Exception) -> str:
    """The first line of a library's message, which says what is wrong. The rest may run to pages."""
    line = next(iter(str(error).strip().splitlines()), "unreadable text")
    return "".join(c if c.isprintable() else "?" for c in line[:200]).rstrip(".:")
