"""The `hetnet` command."""

import codecs
import io
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from hetnet_env import InputError

from ..support import ctrl_c
from ..support.storage import DISK_FULL, describe_failure
from . import calibrate, evaluate, inspect, one_network, report, rerun, training

app = typer.Typer(
    help="Uplink power control with dual connectivity and limited backhaul.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    inspect.inspect,
    one_network.simulate,
    evaluate.benchmark,
    evaluate.suite,
    training.train,
    report.report,
    rerun.rerun,
    evaluate.reproduce,
    one_network.equilibrium,
    one_network.render,
    one_network.export,
    calibrate.calibrate,
):
    app.command()(_command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Set HETNET_TRACEBACK=1 to see where an error arose."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("hetnet-ascii", _spell_in_ascii)
        sys.stdout.reconfigure(errors="hetnet-ascii")
    try:
        with ctrl_c.always_interrupting(), _warnings_as_lines():
            try:
                app(arguments, prog_name="hetnet")
            finally:
                _flush_output()
    except KeyboardInterrupt:
        sys.exit(ctrl_c.STATUS)
    except Exception as error:
        if os.environ.get("HETNET_TRACEBACK"):
            raise
        print(f"error: {_error_message(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Stand in for the letters that a terminal lacks. Every table has the plus-minus sign."""
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end].replace("\u00b1", "+-")
    return letters.encode("ascii", "backslashreplace").decode(), error.end


def _flush_output() -> None:
    """Flush now, so that a failure is reported by name. At Python's exit it would be ignored."""
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again at its exit, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from None


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Show each warning once, as one line.

    Python's own record of what it has shown is lost whenever a library changes the warning filters.
    """
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        line = " ".join(part.strip() for part in str(message).splitlines() if part.strip())
        if line not in shown:
            shown.add(line)
            print(f"warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _error_message(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and (error.filename or error.errno in DISK_FULL):
        return " ".join([describe_failure(error), *getattr(error, "__notes__", [])])
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno}). "
        "Set HETNET_TRACEBACK=1 to see the calls that led there."
    )
