"""Lets Ctrl-C end the `hetnet` command at any moment without a traceback. Other programs are left alone."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

STATUS = 130
_RAISE_AGAIN_AFTER_S = 0.05


def _exit_at_once(*_: Any) -> None:
    os._exit(STATUS)


def _may_handle() -> bool:
    """Return False where Ctrl-C is ignored, as in a background job, or has somebody else's handler."""
    is_default = signal.getsignal(signal.SIGINT) in (signal.default_int_handler, _exit_at_once)
    return is_default and threading.current_thread() is threading.main_thread()


@contextmanager
def always_interrupting() -> Iterator[None]:
    """Ctrl-C leaves the block as KeyboardInterrupt, even if a library drops it or turns it into an error."""
    if not _may_handle():
        yield
        return
    pressed = False
    previous_hook = sys.unraisablehook

    def interrupt(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def raise_again(dropped: Any) -> None:
        """Python drops what a finaliser or a callback raises, and numba's compiler is full of both."""
        if dropped.exc_type is KeyboardInterrupt:
            threading.Timer(_RAISE_AGAIN_AFTER_S, _thread.interrupt_main).start()
        elif not pressed:
            previous_hook(dropped)

    previous_handler = signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = raise_again
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        sys.unraisablehook = previous_hook


# The command's script spends a second importing this package before it can call any function of ours.
if sys.argv and Path(sys.argv[0]).name in ("hetnet", "hetnet.exe") and _may_handle():
    signal.signal(signal.SIGINT, _exit_at_once)
