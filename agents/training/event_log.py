"""Logs scalars for TensorBoard, whose own writer has a thread that dies noisily when a disk fills."""

import os
import time
from collections.abc import Mapping
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event  # type: ignore[import-untyped]
from tensorboard.compat.proto.summary_pb2 import Summary  # type: ignore[import-untyped]
from tensorboard.summary.writer.record_writer import RecordWriter  # type: ignore[import-untyped]

from hetnet_env.internal import warn

from ..support.storage import describe_failure


class EventLog:
    """A log that cannot be written ends with a warning, and training goes on."""

    def __init__(self, folder: Path, kind: str) -> None:
        self._path = folder / f"events.out.tfevents.{time.time():.6f}.{os.getpid()}.{kind}"
        self._ended = False
        self._append(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def add(self, scalars: Mapping[str, float], step: int) -> None:
        values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items()]
        self._append(Event(wall_time=time.time(), step=step, summary=Summary(value=values)))

    def _append(self, event: Event) -> None:
        if self._ended:
            return
        try:
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("ab") as file:
                RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            self._ended = True
            error.filename = self._path
            warn(f"training goes on without its TensorBoard log. {describe_failure(error)}")
