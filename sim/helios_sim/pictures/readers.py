"""Readers for the true flips of recorded shots, which `ShotReader` itself skips."""

from helios_hdl.base.bits import Packed
from helios_hdl.shots.shot_files import ShotFile, ShotReader
from helios_hdl.shots.suspicion import Suspicion
from helios_hdl.shots.widths import Width


class WholeShotReader(ShotReader):
    """Gives each shot together with the observables that are appended to it."""

    def _own_columns(self, rows: Packed) -> Packed:
        return rows


class FlipReader(WholeShotReader):
    """Reads a file of so many `observables` for each shot, by default in the 01 format."""

    def __init__(self, path: ShotFile, format: str | None, observables: int) -> None:
        format = format or "01"
        # The dets format names each bit as an observable, so these are appended to a shot of no other bits.
        super().__init__(path, format, 0, "observables", appended=observables)
        self._flag = "--obs_in_format"
        self._own = Suspicion(Width(observables, "observables"), format)
