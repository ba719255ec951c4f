"""Measure the figures that are stale, list them, or publish them. The Makefile calls this."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from helios_hdl import HeliosError, HeliosWarning

from .cases import PARTS, cases_of
from .data import MissingData
from .measures.case import Case
from .publish import preview, publish
from .store import Store


def refresh(store: Store, cases: Sequence[Case], *, measures: bool, again: bool = False) -> None:
    """Name each stale figure, and measure it if asked to. One that lacks its outside data stops no other."""
    current = []
    missing = set()
    for case in cases:
        try:
            if reason := "asked for again" if again else store.why_stale(case):
                print(f"{case}: {reason}", flush=True)
                if not measures:
                    continue
                store.measure(case)
            current.append(case)
        except MissingData as error:
            missing.add(str(error))
    if measures:
        preview(store, current)
    print(f"{len(current)} of {len(cases)} figures are current.")
    if missing:
        raise HeliosError(
            "\n  ".join(["Some figures need outside data, and were left out:", *sorted(missing)])
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("action", choices=("measure", "stale", "publish"))
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--again", action="store_true", help="also measure the figures that are current")
    options = parser.parse_args(arguments)
    store = Store()
    try:
        # Some cases have a short window, or ignore heralds, on purpose.
        with warnings.catch_warnings(action="ignore", category=HeliosWarning):
            if options.action == "publish":
                publish(store, options.parts)
                return
            cases = cases_of(options.parts)
            if options.action == "measure":
                store.keep_only(cases_of())
            refresh(store, cases, measures=options.action == "measure", again=options.again)
    except HeliosError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The figures that were finished are saved.")


if __name__ == "__main__":
    main()
