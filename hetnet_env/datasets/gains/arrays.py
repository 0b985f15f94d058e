"""Finds the array in an .npy, .npz, .mat or HDF5 file. Nothing is unpickled, and no other file is opened."""

import math
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError, suggest
from ...limits import MAX_ARRAY_BYTES, MAX_ARRAY_VALUES
from ..source import Source

OCTAVE_ADVICE = 'is in Octave\'s own format. Save it there with save("-v7", "gains.mat", "H").'
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


class StoredArray(NamedTuple):
    """An array whose values have not been read yet."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Any]  # What it returns can be sliced along its first axis.
    is_reversed: bool = False  # MATLAB v7.3 stores the axes in the opposite order to the one that it shows.

    @property
    def shown_shape(self) -> tuple[int, ...]:
        return self.shape[::-1] if self.is_reversed else self.shape

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "fiuc" or self.dtype.names in _COMPLEX_FIELDS


def array_format(source: Source) -> str | None:
    """Returns the format that the file's first bytes show, or None for what may be text."""
    source.check_size(MAX_ARRAY_BYTES)
    with source.path.open("rb") as file:
        head = file.read(520)
    if head.startswith(npy.MAGIC_PREFIX):
        return ".npy"
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return ".npz" if _is_npz(source.path) else None
    if head.startswith(b"\x1f\x8b"):  # Only text is read from gzip.
        return None
    if head.startswith(b"PAR1"):
        raise source.error(
            'is a Parquet file. Convert it with pandas: read_parquet(path).to_csv("gains.csv", index=False).'
        )
    if head.startswith(b"Octave-1-"):
        raise source.error(OCTAVE_ADVICE)
    if _HDF5_MAGIC in (head[:8], head[512:]):
        return "MATLAB v7.3" if head.startswith(b"MATLAB") else "HDF5"
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or (source.path.suffix.lower() == ".mat" and b"\0" in head):
        return "MATLAB"
    if head.startswith(b"\x80") or source.path.suffix.lower() in (".npy", ".npz", ".h5", ".hdf5"):
        raise source.error("is no readable array, and pickled objects are not read. Save it with np.save.")
    return None


def _is_npz(path: Path) -> bool:
    """Tells a zip of NumPy arrays from a zipped table, whatever the file's name."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if not names or any(name.endswith(".npy") for name in names):
                return True
            with archive.open(names[0]) as member:
                return member.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
    except Exception:  # The reader that its name suggests will report the damage.
        return path.suffix.lower() == ".npz"


@contextmanager
def open_array(source: Source, file_format: str, variable: str | None) -> Iterator[StoredArray]:
    """Yields the array named `variable`, or else the only one that could hold gains.

    Any error while the caller reads it becomes an `InputError` that names the file.
    """
    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if file_format == ".npy":
                with source.path.open("rb") as file:
                    shape, dtype = _read_npy_header(file)
                arrays = [StoredArray("", shape, dtype, partial(np.load, source.path, mmap_mode="r"))]
            elif file_format in (".npz", "MATLAB"):
                path = source.path if file_format == ".npz" else _convert_matlab_to_npz(source, stack)
                arrays = _list_npz(stack.enter_context(zipfile.ZipFile(path)))
            else:
                arrays = _list_hdf5(source, stack, file_format != "HDF5", variable)
            yield _choose_array(source, arrays, variable if file_format != ".npy" else None)
    except InputError:
        raise
    except Exception as error:  # These libraries raise nearly every kind on a damaged file.
        raise source.error(
            f"is no readable {file_format} file ({str(error)[:200]}). Save it again."
        ) from None


def join_complex_fields(values: np.ndarray) -> np.ndarray:
    """Returns complex numbers for values that HDF5 stores as pairs of fields, and others unchanged."""
    if names := values.dtype.names:
        return values[names[0]] + 1j * values[names[1]]
    return values


def _choose_array(source: Source, arrays: list[StoredArray], variable: str | None) -> StoredArray:
    by_name = {array.name: array for array in arrays}
    if variable is not None:
        if (chosen := by_name.get(variable.lstrip("/"))) is None:
            raise source.error(
                f"gains_variable: there is no array {variable!r}. {suggest(variable, by_name)}"
            )
    elif by_name.keys() >= {"format", "shape", "data"}:
        raise source.error("is a SciPy sparse matrix. Save it in full: np.save(path, matrix.toarray()).")
    else:
        numeric = [array for array in arrays if array.is_numeric] or arrays
        matrices = [array for array in numeric if sum(length > 1 for length in array.shape) > 1]
        candidates = matrices or [array for array in numeric if math.prod(array.shape) > 1] or numeric
        if not candidates:
            raise source.error("holds no array of numbers. Save the gains as one full array.")
        if len(candidates) > 1 and "gains" not in by_name:
            listed = ", ".join(f"{array.name} {array.shown_shape}" for array in candidates[:12])
            raise source.error(f"holds several arrays: {listed}. Name the array in gains_variable.")
        chosen = by_name.get("gains", candidates[0])
    if not chosen.is_numeric:
        raise source.error(f"holds {chosen.dtype} values. Save numbers; pickled objects are not read.")
    if not 0 < (count := math.prod(chosen.shape)) <= MAX_ARRAY_VALUES:
        raise source.error(f"holds {count:,} values, and the limit is 1 to {MAX_ARRAY_VALUES:,}. Save fewer.")
    return chosen


def _read_npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _list_npz(archive: zipfile.ZipFile) -> list[StoredArray]:
    def load(name: str) -> np.ndarray:
        with archive.open(name) as member:
            return npy.read_array(member, allow_pickle=False)

    arrays = []
    names = archive.namelist()
    for name in (name for name in names if name.endswith(".npy") or len(names) == 1):
        with archive.open(name) as member:
            shape, dtype = _read_npy_header(member)
        arrays.append(StoredArray(name.removesuffix(".npy").lstrip("/"), shape, dtype, partial(load, name)))
    return arrays


def _convert_matlab_to_npz(source: Source, stack: ExitStack) -> Path:
    """Runs `matlab.py`, and returns its .npz, which lasts as long as `stack`."""
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "arrays.npz"
    program = [sys.executable, "-P", str(Path(__file__).with_name("matlab.py"))]
    process = subprocess.run([*program, source.path, copy, str(MAX_ARRAY_VALUES)], capture_output=True)
    if process.returncode:
        last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(last_line or "it is damaged")
    return copy


def _list_hdf5(
    source: Source, stack: ExitStack, from_matlab: bool, variable: str | None
) -> list[StoredArray]:
    try:
        import h5py
    except ImportError:
        raise source.error("is HDF5, which needs h5py. Run: pip install 'hetnet-env[hdf5]'") from None
    arrays = []
    unread = []

    def visit(name: str, item: Any) -> None:
        matlab_class = _matlab_class(item) if from_matlab else ""
        if from_matlab:
            if name[0] == "#" or matlab_class in ("char", "logical") or "MATLAB_sparse" in item.parent.attrs:
                return
            name = name.replace("/", ".")
        if from_matlab and "MATLAB_sparse" in item.attrs:
            arrays.append(_sparse_matlab_array(name, item))
        elif not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        elif item.external or item.is_virtual:
            unread.append(f"{name}, whose values are in another file")
        elif matlab_class in ("cell", "table", "timetable", "gpuArray", "dlarray"):
            if matlab_class != "cell" or _cell_holds_numbers(item):
                unread.append(f"{name}, a MATLAB {matlab_class}")
        else:
            arrays.append(StoredArray(name, item.shape, item.dtype, lambda: item, from_matlab))

    stack.enter_context(h5py.File(source.path, "r")).visititems(visit)
    if unread and variable is None and not any(array.name == "gains" for array in arrays):
        why = f"cannot read {unread[0]}. If it holds the gains, save it as a plain array."
        if not arrays:
            raise source.error(why)
        source.warn(f"{why} Otherwise name their array in gains_variable.")
    return arrays


def _matlab_class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _cell_holds_numbers(cell: Any) -> bool:
    if cell.dtype.kind != "O" or not cell.size:
        return False
    return _matlab_class(cell.file[cell[(0,) * cell.ndim]]) in ("double", "single")


def _sparse_matlab_array(name: str, group: Any) -> StoredArray:
    """MATLAB v7.3 stores the values by column: `ir` holds their rows, and `jc` where each column starts."""
    shape = (int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1)
    dtype = group["data"].dtype if "data" in group else np.dtype(float)

    def load() -> np.ndarray:
        full = np.zeros(shape, dtype)
        if "data" not in group:  # All its values are 0.
            return full
        parts = [group[part] for part in ("data", "ir", "jc")]
        if any(part.external or part.is_virtual or part.size > MAX_ARRAY_VALUES for part in parts):
            raise ValueError(f"{name} is too large, or its values are in another file")
        values, rows, starts = (part[()].ravel() for part in parts)
        counts = np.diff(starts.astype(np.int64))
        if counts.min() < 0 or counts.max() > shape[0]:
            raise ValueError(f"{name} is damaged")
        columns = np.repeat(np.arange(shape[1]), counts)
        full[rows[: len(columns)], columns] = values[: len(columns)]
        return full

    return StoredArray(name, shape, dtype, load)
