"""What the Makefile asks about a board: `python -m helios_boards.for_make family|clock NAME`.

`family` prints the family of a board or a part. `clock` prints the flag that makes `helios plan` choose for
the board's own clock, if a bitstream can have no other.
"""

import sys

from helios_hdl.base.errors import HeliosError
from helios_hdl.flow.area.board_chips import family_of

from .boards import fixed_clock, platform_of


def _clock_flag(board: str) -> str:
    mhz = fixed_clock(platform_of(board))
    return "" if mhz is None else f"--clock={mhz:g}"


if __name__ == "__main__":
    question, name = sys.argv[1:]
    try:
        print({"family": family_of, "clock": _clock_flag}[question](name))
    except HeliosError as error:
        sys.exit(f"helios: error: {error}")
