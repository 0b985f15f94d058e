"""Runs a kernel over a batch of networks, on one thread or several."""

import os
import weakref
from collections import deque
from collections.abc import Callable
from concurrent import futures
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from .arrays import allocate
from .jit import entry_point
from .polling import finish, linger

Slice = tuple[int, int]
_FINEST_CUT = 16  # of one thread's share
_PAGE_BYTES = 4096


def zeros_apart(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros on pages of their own, so that one thread's writes evict nothing from another's cache."""
    size = prod(shape) * np.dtype(dtype).itemsize
    block = np.zeros(size + 2 * _PAGE_BYTES, np.uint8)
    return block[-block.ctypes.data % _PAGE_BYTES :][:size].view(dtype).reshape(shape)


class BatchRunner(dict[Any, Callable[..., None]]):
    """`run[kernel](*arguments)` calls `kernel(first, last, *arguments)` on slices of the batch.

    It is a dict of the kernels that are ready, so that on one thread no Python runs between a stage and its
    kernel. A kernel that needs working rows takes `scratch` after `last`, and each thread gets its own.
    Numba's own thread pools hang or abort in forked children, so this uses Python threads and starts
    new ones in each process.
    """

    def __init__(self, n_networks: int, threads: int, sizes: Any) -> None:
        self._n_networks = n_networks
        self._threads = threads
        self.sizes = sizes
        edges = [n_networks * thread // threads for thread in range(threads + 1)]
        self._shares = [_halving_slices(first, last) for first, last in pairwise(edges)]
        self._pool: futures.Executor | None = None
        self._pool_pid = 0
        self._calls = zeros_apart((1,), np.int64)

    def __missing__(self, kernel: Any) -> Callable[..., None]:
        return partial(self._call_first_time, kernel)

    def resize(self, sizes: Any) -> None:
        """Give later calls working rows of these sizes."""
        self.sizes = sizes
        self.clear()

    def _call_first_time(self, kernel: Any, *arguments: Any) -> None:
        kind = getattr(kernel, "py_func", kernel).__annotations__.get("scratch")
        zeros = zeros_apart if self._threads > 1 else np.zeros
        scratches = [(allocate(kind, self.sizes, zeros=zeros),) if kind else () for _ in range(self._threads)]
        call = entry_point(kernel, (0, 0, *scratches[0], *arguments))
        if self._threads == 1:
            self[kernel] = partial(call, 0, self._n_networks, *scratches[0])
        else:
            # Without a cycle of references, the threads end as soon as the batch is dropped.
            self[kernel] = partial(BatchRunner._spread, weakref.proxy(self), call, scratches)
        self[kernel](*arguments)

    def _spread(self, call: Callable[..., None], scratches: list[tuple[Any, ...]], *arguments: Any) -> None:
        shares = [deque(slices) for slices in self._shares]
        running = []
        try:
            pool = self._own_pool()
            for thread in range(1, self._threads):
                running.append(pool.submit(_work_off, shares, thread, call, (*scratches[thread], *arguments)))
            for _ in running:
                pool.submit(linger, self._calls, int(self._calls[0]) + 1)  # the next call may be near
        except RuntimeError:
            # No thread is to be had, as after the main thread has ended. This thread then does all shares.
            self.close()
        self._calls[0] += 1
        try:
            _work_off(shares, 0, call, (*scratches[0], *arguments))
        finally:
            for future in running:
                if not future.cancel():
                    finish(future)

    def _own_pool(self) -> futures.Executor:
        if self._pool is None or self._pool_pid != os.getpid():
            self._pool = futures.ThreadPoolExecutor(self._threads - 1, "hetnet")
            self._pool_pid = os.getpid()
            # Compiles it now, so that no fork finds a worker holding the compiler's lock.
            linger(self._calls, -1)
        return self._pool

    def close(self) -> None:
        """Stop the threads. The next call starts new ones."""
        if self._pool is not None and self._pool_pid == os.getpid():
            self._pool.shutdown()
        self._pool = None

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchRunner, (self._n_networks, self._threads, self.sizes)


def _halving_slices(first: int, last: int) -> list[Slice]:
    """Slices shrink, so that a thread which wakes late or runs slowly holds the others up only briefly."""
    slices = []
    least = max((last - first) // _FINEST_CUT, 1)
    while first < last:
        slices.append((first, min(first + max((last - first) // 2, least), last)))
        first = slices[-1][1]
    return slices


def _work_off(
    shares: list[deque[Slice]],
    thread: int,
    call: Callable[..., None],
    arguments: tuple[Any, ...],
) -> None:
    """A thread does its own share, which is still in its cache, and then helps with the others' ends."""
    for take in (shares[thread].popleft, *(share.pop for share in shares)):
        while True:
            try:
                first, last = take()
            except IndexError:
                break
            call(first, last, *arguments)
