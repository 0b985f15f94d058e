"""Short waits that keep a thread awake, without the GIL.

A batch's step takes about a millisecond. Waking a sleeping core can take a good part of that, most of all
in a virtual machine.
"""

import os
from concurrent.futures import Future

import numba
import numpy as np

from .jit import kernel

_CAN_POLL = hasattr(os, "sched_yield") and not numba.config.DISABLE_JIT
_POLLS = 1000  # under a millisecond
_POLLS_BETWEEN_LOOKS = 50
_NEVER_CHANGES = np.zeros(1, np.int64)
# It lets any other thread have the core. Being opaque to the compiler, it also forces a fresh read.
_sched_yield = numba.types.ExternalFunction("sched_yield", numba.types.intc())


@kernel
def _poll(counter: np.ndarray, seen: int, polls: int) -> None:
    for _ in range(polls):
        if counter[0] != seen:
            return
        _sched_yield()


def linger(counter: np.ndarray, seen: int) -> None:
    """Return when `counter[0]` is no longer `seen`, or after a moment."""
    if _CAN_POLL:
        _poll(counter, seen, _POLLS)


def finish(future: Future[None]) -> None:
    """`future.result()`, which sleeps only after a moment."""
    for _ in range(_POLLS // _POLLS_BETWEEN_LOOKS if _CAN_POLL else 0):
        if future.done():
            break
        _poll(_NEVER_CHANGES, 0, _POLLS_BETWEEN_LOOKS)
    future.result()
