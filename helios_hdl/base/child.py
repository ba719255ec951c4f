"""Running a long call into a library in a child process, so that Ctrl-C and progress go on working.

Python handles a signal only between its own instructions, and so not at all while Stim works for a minute.
"""

import os
import pickle
import signal
import warnings
from collections.abc import Callable
from typing import TypeVar

from .errors import HeliosError
from .machine import out_of_memory

Result = TypeVar("Result")


def in_a_child(work: Callable[[], Result]) -> Result:
    """What `work` returns or raises, which must survive pickling. Where there is no `fork`, it runs here."""
    if not hasattr(os, "fork"):
        return work()
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # Python warns of a fork beside other threads. The child takes no lock that they might hold.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if not child:
        try:
            os.close(reading)
            with os.fdopen(writing, "wb") as pipe:
                try:
                    pickle.dump((work(), None), pipe)
                except Exception as error:
                    pickle.dump((None, error), pipe)
        finally:
            os._exit(0)
    try:
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            result, failure = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        # The system kills a process that has taken all of its memory.
        raise HeliosError(out_of_memory()) from None
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if failure:
        raise failure
    return result
