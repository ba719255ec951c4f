"""The noise models of a processor."""

from typing import NamedTuple

from ...base.errors import HeliosError
from ..faults import odd_probability

#: Above this, a measurement under si1000 would be wrong more often than a quarter of the time.
_MOST = 0.05


class Noise(NamedTuple):
    """The probability of each sort of error. All but the flips are depolarizing."""

    after_two_qubit_gate: float = 0.0
    after_one_qubit_gate: float = 0.0
    idle_during_gates: float = 0.0
    flip_after_reset: float = 0.0
    flip_before_measurement: float = 0.0
    flip_of_result: float = 0.0
    data_before_round: float = 0.0
    #: On each data qubit while the checks are measured, and again while they are reset.
    data_after_round: float = 0.0

    @property
    def readout_error(self) -> float:
        """A measured qubit is always reset before it is used again, so both flips count."""
        return odd_probability([self.flip_before_measurement, self.flip_of_result])

    def without_readout_error(self) -> "Noise":
        return self._replace(flip_before_measurement=0.0, flip_of_result=0.0)


def noise_of(text: str) -> Noise:
    """From MODEL:P, as `--noise` takes it."""
    model, _, number = text.strip().lower().partition(":")
    try:
        p = float(number)
    except ValueError:
        p = float("nan")
    if model not in ("uniform", "si1000") or not 0 <= p <= _MOST:
        raise HeliosError(
            f"The noise must be uniform:P or si1000:P, with P from 0 to {_MOST}, not {text!r}. "
            "Write 0.1% as uniform:0.001."
        )
    if model == "uniform":
        return Noise(p, p, flip_after_reset=p, flip_before_measurement=p, data_before_round=p)
    return Noise(p, p / 10, p / 10, flip_after_reset=2 * p, flip_of_result=5 * p, data_after_round=2 * p)
