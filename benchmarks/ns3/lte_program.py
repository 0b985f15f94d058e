"""Builds the program in `lte/` against ns-3, and steps it through a pipe."""

import json
import os
import subprocess
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from hetnet_env import InputError

SOURCE = Path(__file__).parent / "lte"
BUILD = Path(__file__).parents[2] / "build" / "ns3"
_MODULES = ("lte", "spectrum", "propagation", "mobility", "network", "core")
_HOW_TO_INSTALL = "On Debian 12, which has ns-3.37, run `sudo apt-get install g++ libns3-dev libgsl-dev`."

# It takes the powers [link] of a step in watts, and returns the arrays that `lte/main.cc` measured.
Step = Callable[[np.ndarray], SimpleNamespace]


@cache
def build() -> Path:
    """Return the program, which is compiled again only when its source has changed."""
    digest = sha256(b"".join(path.read_bytes() for path in sorted(SOURCE.iterdir()))).hexdigest()
    program = BUILD / f"lte-{digest[:12]}"
    if program.exists():
        return program
    BUILD.mkdir(parents=True, exist_ok=True)
    unfinished = program.with_suffix(f".{os.getpid()}")
    compiler = os.environ.get("CXX", "g++")
    libraries = [f"-lns3-{module}" for module in _MODULES]
    command = [compiler, "-std=c++17", "-O1", SOURCE / "main.cc", "-o", unfinished, *libraries]
    try:
        compiled = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        raise InputError(f"there is no compiler {compiler!r}. {_HOW_TO_INSTALL}") from None
    if compiled.returncode:
        errors = [line for line in compiled.stderr.splitlines() if "error" in line] or [compiled.stderr]
        raise InputError(f"ns-3 is missing, or is another version. {_HOW_TO_INSTALL}\n{errors[0]}")
    return unfinished.replace(program)


@contextmanager
def running(network: Iterable[Iterable[Any]]) -> Iterator[Step]:
    """Start the program on a network, which is rows of numbers as `lte/network.h` reads them."""
    process = subprocess.Popen([build()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
    assert process.stdin and process.stdout

    def send(row: Iterable[Any]) -> None:
        with suppress(BrokenPipeError):  # The next answer is then missing, and that is reported.
            print(*row, file=process.stdin)

    def step(power_w: np.ndarray) -> SimpleNamespace:
        send(power_w.tolist())
        answer = process.stdout.readline()
        if not answer:
            raise InputError(f"ns-3 stopped with status {process.wait()}, for the reason above.")
        return SimpleNamespace(**{name: np.array(values) for name, values in json.loads(answer).items()})

    try:
        for row in network:
            send(row)
        yield step
    finally:
        process.kill()
        process.communicate()
