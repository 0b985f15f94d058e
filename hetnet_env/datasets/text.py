"""Turns bytes into text, in whichever encoding and archive people saved it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any

from ..limits import MAX_LINE_CHARACTERS, MAX_TEXT_BYTES
from .source import Source

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows maps the five bytes that the code page leaves out to themselves.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_NOT_DATA = re.compile(r"/$|^__MACOSX|(^|/)\.DS_Store$")  # in a zip archive
_PARQUET = b"PAR1\x15"
_BLOCK_CHARACTERS = 2**18
READ_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _find_encoding(head: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def decode(data: bytes) -> tuple[str, bool]:
    """Returns the text, and whether its encoding was a guess. Raises UnicodeDecodeError if it is no text."""
    encoding = _find_encoding(data)
    try:
        return data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data:
            raise
    return data.decode("latin-1").translate(_WINDOWS_1252), True


class Text:
    """A text file that is streamed, as often as needed, with every line ending in a plain newline."""

    def __init__(self, source: Source) -> None:
        source.check_size(MAX_TEXT_BYTES)
        self.source = source
        self._encoding_was_guessed = False
        self.head = next(self.blocks(), "")

    def blocks(self) -> Iterator[str]:
        """Yields the text from its start, in pieces that may end within a line."""
        try:
            with ExitStack() as stack:
                stream = self._unpack(stack)
                magic = stream.read(5)
                if magic == _PARQUET:
                    raise self.source.error(
                        "is Parquet, which is not read. Convert it with "
                        '`pandas.read_parquet(FILE).to_csv("out.csv", index=False)`.'
                    )
                encoding = _find_encoding(magic)
                stream.seek(0)
                errors = "surrogateescape" if encoding == "utf-8" else "strict"
                text = stack.enter_context(io.TextIOWrapper(stream, encoding, errors))
                n_characters = 0
                while block := text.read(_BLOCK_CHARACTERS):
                    n_characters += len(block)
                    if n_characters > MAX_TEXT_BYTES:
                        raise self._too_large()
                    yield self._clean(block)
        except (*READ_ERRORS, UnicodeError) as error:
            raise self.source.error(f"cannot be read, or is cut short ({error}). Save it again.") from None

    def lines(self) -> Iterator[str]:
        """Yields the lines from the start, each with its newline."""
        return chain.from_iterable(self._lines_by_block())

    def warn_if_encoding_guessed(self, names: list[str]) -> None:
        """Warns if the encoding was guessed, and the guess shows in these names."""
        if self._encoding_was_guessed and not "".join(names).isascii():
            self.source.warn("was read as Windows-1252. If names look wrong, save it as UTF-8.")

    def _lines_by_block(self) -> Iterator[list[str]]:
        rest = ""
        for block in self.blocks():
            lines = io.StringIO(rest + block).readlines() or [""]
            rest = "" if lines[-1].endswith("\n") else lines.pop()
            if len(rest) > MAX_LINE_CHARACTERS:
                raise self.source.error(f"has a line over the limit of {MAX_LINE_CHARACTERS:,} characters.")
            yield lines
        yield [rest] if rest else []

    def _unpack(self, stack: ExitStack) -> Any:
        """Opens the file, or the one that it holds. Its first bytes tell how it is packed, not its name."""
        file = stack.enter_context(self.source.path.open("rb"))
        magic = file.read(8)
        file.seek(0)
        if magic.startswith(b"PK\3\4"):
            archive = stack.enter_context(zipfile.ZipFile(file))
            members = [each for each in archive.infolist() if not _NOT_DATA.search(each.filename)]
            if len(members) != 1:
                raise self.source.error("is a workbook or an archive of several files. Save one as CSV.")
            if members[0].file_size > MAX_TEXT_BYTES:
                raise self._too_large()
            return stack.enter_context(archive.open(members[0]))
        unpack = next((opener for mark, opener in _UNPACKERS.items() if magic.startswith(mark)), None)
        return stack.enter_context(unpack(file)) if unpack else file

    def _clean(self, block: str) -> str:
        if "\0" in block:
            raise self.source.error("is not a text file, or is damaged. Save it as CSV.")
        if not block.isascii():
            # The two spaces keep the block's first bytes from being taken for a byte order mark.
            block, was_guessed = decode(b"  " + block.replace("\ufeff", "").encode(errors="surrogateescape"))
            block = block[2:]
            self._encoding_was_guessed |= was_guessed
        return block.replace("\x1a", "")  # DOS ends a file with this.

    def _too_large(self) -> Exception:
        return self.source.error(
            f"unpacks to over the limit of {MAX_TEXT_BYTES / 2**30:g} GiB. Save the part that you need."
        )
