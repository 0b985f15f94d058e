"""Where the commands that draw one picture put it."""

from functools import partial
from pathlib import Path

from hetnet_env import InputError
from hetnet_env.internal import user_path, write_file

from ..support.storage import check_writable, save_at, save_numbered


class PictureFile:
    """The file that a command will write. Make it before the work, so that a refusal costs nothing."""

    def __init__(self, out: Path | None, default: str, *other_kinds: str) -> None:
        self._path = user_path(out or default)
        self._is_chosen = out is not None
        self.kind = self._path.suffix.lower().removeprefix(".")
        kinds = (Path(default).suffix.removeprefix("."), *other_kinds)
        if self.kind not in kinds:
            raise InputError(f"{self._path}: give --out a name that ends in .{' or .'.join(kinds)}.")
        check_writable(self._path.parent)
        if self._is_chosen and self._path.exists():
            raise InputError(f"{self._path} exists, and is never overwritten. Choose another --out.")

    def save(self, data: bytes) -> Path:
        """Write the picture and return its path, which gets a number if the name is taken."""
        save = save_at if self._is_chosen else save_numbered
        return save(self._path, partial(write_file, data=data), self._path.suffix)
