"""Text files in any common encoding and with any line ends, as UTF-8 with line feeds."""

from __future__ import annotations

import codecs
import locale
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..common.errors import InputError
from ..common.files import FilePath
from ..common.monitor import Monitor
from ..common.wording import shown

MAX_FILE_BYTES = 16 * 2**30  # a long matrix of 10,000 zones takes about 2 GiB
MAX_LINE_BYTES = 64 * 2**20
BLOCK_BYTES = 2**18  # the arrays made from one block stay in the processor's cache

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_STRAY_BYTES = re.compile(r"[\udc80-\udcff]+")  # bytes that are not UTF-8, as surrogateescape gives them
_DOS_EOF = b"\x1a"  # Ctrl-Z, with which old programs end a file
# The first bytes of zip, gzip, PDF, xls, PNG and HDF5 files.
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\x1f\x8b", b"%PDF-", b"\xd0\xcf\x11\xe0", b"\x89PNG", b"\x89HDF")


def read_text(path: FilePath, monitor: Monitor | None = None) -> str:
    """The whole file, every line ending in a line feed. A guessed code page is a warning to ``monitor``."""
    return "".join(block.decode() for block in TextFile(path, monitor).blocks())


@contextmanager
def open_binary(path: FilePath) -> Iterator[BinaryIO]:
    """The file, open for reading bytes; the system's refusals become ``InputError``."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Choose a file.")
    try:
        with Path(path).open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist.") from None
    except OSError as error:
        raise InputError(f"The file {path} cannot be read: {error.strerror or error}.") from None


def count_lines(block: bytes) -> int:
    # Several times faster than bytes.count.
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


class TextFile:
    """A file that can be read several times, a block at a time, without ever being held whole."""

    def __init__(self, path: FilePath, monitor: Monitor | None = None) -> None:
        self.name = Path(path).name
        self._path = path
        self._monitor = monitor or Monitor()
        self._has_warned = False
        with open_binary(path) as stream:
            size = os.fstat(stream.fileno()).st_size
            start = stream.read(4096)
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{self.name} is too large: {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}. Split it."
            )
        if start.startswith(_BINARY_SIGNATURES):
            raise self._binary_error()
        self._wide_encoding = _wide_encoding(start)  # None for UTF-8 and for code pages

    def blocks(self) -> Iterator[bytes]:
        """Runs of whole lines in UTF-8, each line ending in a line feed."""
        is_empty = True
        for block in self._whole_lines():
            if b"\0" in block:
                raise self._binary_error()
            if not block.isascii():
                # Files that were joined end to end have byte-order marks in the middle too.
                block = self._as_utf8(block.replace(codecs.BOM_UTF8, b""))
            if _DOS_EOF in block:
                block = block.replace(_DOS_EOF, b"")
            if b"\r" in block:
                block = _with_line_feeds(block)
            is_empty = is_empty and not block.strip()
            if block:
                yield block if block.endswith(b"\n") else block + b"\n"
        if is_empty:
            raise InputError(f"{self.name} is empty.")

    def _whole_lines(self) -> Iterator[bytes]:
        """The chunks, cut again so that each ends with a line."""
        rest = b""
        for chunk in self._chunks():
            rest += chunk
            # Carriage returns at the very end may belong to a line feed in the next chunk.
            cut = rest.rfind(b"\n") + 1 or rest.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                yield rest[:cut]
                rest = rest[cut:]
            elif b"\0" in chunk:
                raise self._binary_error()
            elif len(rest) > MAX_LINE_BYTES:
                raise InputError(f"{self.name} has a line longer than the limit of {MAX_LINE_BYTES:,} bytes.")
        yield rest

    def _chunks(self) -> Iterator[bytes]:
        """The file in pieces of a fixed size, with UTF-16 and UTF-32 turned into UTF-8."""
        encoding = self._wide_encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        with open_binary(self._path) as stream:
            try:
                while chunk := stream.read(BLOCK_BYTES):
                    self._monitor.check()
                    yield decoder.decode(chunk).encode() if decoder else chunk
                if decoder and decoder.getstate()[0] != _DOS_EOF:
                    decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                raise InputError(
                    f"{self.name} starts as {str(encoding).upper()} text, but is damaged or is not text. "
                    "Save it again as UTF-8."
                ) from None

    def _as_utf8(self, block: bytes) -> bytes:
        """The block with whatever is not UTF-8 converted from the likeliest code page."""
        valid = block.decode(errors="ignore")
        stray_bytes = len(block) - len(valid.encode())
        if not stray_bytes:
            return block
        lines = block.splitlines(keepends=True)
        if not valid.isascii() and len(lines) > 1:  # lines from a UTF-8 file among the others
            return b"".join(self._as_utf8(line) for line in lines)
        code_page = _code_page()
        non_ascii_letters = len(valid) - len(valid.encode("ascii", "ignore"))
        if non_ascii_letters >= stray_bytes:  # mostly UTF-8
            escaped = block.decode(errors="surrogateescape")
            text = _STRAY_BYTES.sub(
                lambda run: _decode_code_page(run[0].encode(errors="surrogateescape"), code_page), escaped
            )
        else:
            text = _decode_code_page(block, code_page)
        if not self._has_warned:
            self._has_warned = True
            example = next((line for line in text.splitlines() if not line.isascii()), "")
            self._monitor.warn(
                f"{self.name} is not UTF-8, so its encoding was guessed to be {code_page}. "
                f"If letters look wrong, as they may in {shown(example)}, save it as UTF-8."
            )
        return text.encode()

    def _binary_error(self) -> InputError:
        return InputError(f"{self.name} is not text: it is binary, packed or damaged. Export it as text.")


def _with_line_feeds(block: bytes) -> bytes:
    codes = np.frombuffer(block, np.uint8)
    is_lone_return = (codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))
    if not block.endswith(b"\r") and not is_lone_return.any():
        return block.replace(b"\r", b"")  # much faster than replacing pairs
    # Python's csv module doubles the carriage return on Windows unless it is told not to.
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from the zero bytes that digits and separators have in UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 10 + 4 * min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _decode_code_page(data: bytes, code_page: str) -> str:
    try:
        return data.decode(code_page)
    except UnicodeDecodeError:
        return data.decode("latin-1")  # has a letter for every byte


def _code_page() -> str:
    """On Windows the one that this machine's spreadsheets save in; elsewhere the most common one."""
    local = locale.getpreferredencoding(False).lower()
    return local if local.startswith("cp") and local != "cp65001" else "cp1252"
