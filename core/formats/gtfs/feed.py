"""A feed's files, whether they lie in a zip or in a folder."""

from __future__ import annotations

import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.table import Table
from ...common.wording import listed, shown
from ..text import TextFile
from .options import MAX_FEED_BYTES, MAX_FEED_FILES
from .records import read_records

_NEEDED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_CALENDARS = ("calendar.txt", "calendar_dates.txt")
_BLOCK_BYTES = 2**20
_BLANK = b" \t\r\n\0\x1a\xef\xbb\xbf\xff\xfe"  # with the bytes of byte-order marks
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)


class Feed:
    """Files go by their names in lower case, relative to the folder that holds the tables. Use it in ``with``."""

    def __init__(self, path: FilePath, monitor: Monitor) -> None:
        self.path, self.monitor = Path(path), monitor
        if self.path.suffix.lower() == ".txt" and self.path.is_file():  # a file dialog cannot pick a folder
            self.path = self.path.parent
        self.name = self.path.resolve().name
        self._zip: zipfile.ZipFile | None = None
        self._members: dict[str, str] = {}  # name -> its place in the zip or folder
        self.spellings: dict[str, str] = {}  # name -> the same in its own case

    def __enter__(self) -> Feed:
        try:
            self._choose(self._list_folder() if self.path.is_dir() else self._list_zip())
        except BaseException as error:
            self.__exit__()
            if isinstance(error, FileNotFoundError):
                raise InputError(f"The feed {self.path} does not exist.") from None
            if isinstance(error, OSError):
                raise InputError(f"The feed {self.path} cannot be read: {error.strerror or error}.") from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._zip:
            self._zip.close()

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def _list_folder(self) -> dict[str, int]:
        files = [path for path in self.path.iterdir() if path.is_file()]
        if not any(path.name.lower() in _NEEDED for path in files):
            files += [path for path in self.path.glob("*/*") if path.is_file()]
        # A zip beside the tables is the feed as it was downloaded, or an earlier copy.
        return {p.relative_to(self.path).as_posix(): p.stat().st_size for p in files if p.suffix.lower() != ".zip"}

    def _list_zip(self) -> dict[str, int]:
        try:
            self._zip = zipfile.ZipFile(self.path)
        except _ZIP_ERRORS:
            raise InputError(f"{self.name} is not a zip file, or is cut short. Give a GTFS zip or folder.") from None
        for member in self._zip.infolist():
            # Python unpacks the other methods without a bound on memory, whatever size the zip declares.
            if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(
                    f"{self.name}: {shown(member.filename)} has a password or an unusual compression. "
                    "Unpack the zip, and give the folder."
                )
        return {member.filename: member.file_size for member in self._zip.infolist() if not member.is_dir()}

    def _choose(self, sizes: dict[str, int]) -> None:
        """Find the folder with the tables, and check its size and that nothing is missing."""
        paths = {member: PurePosixPath(member.replace("\\", "/")) for member in sizes}
        paths = {m: p for m, p in paths.items() if not any(s[0] == "." or s == "__MACOSX" for s in p.parts)}
        homes = {path.parent for path in paths.values() if path.name.lower() in _NEEDED}
        if len(homes) > 1 and PurePosixPath() not in homes:
            folders = listed(shown(str(home)) for home in sorted(homes))
            raise InputError(f"{self.name} holds several feeds, in {folders}. Give the folder of one.")
        home = homes.pop() if len(homes) == 1 else PurePosixPath()
        for member, path in paths.items():
            if home in path.parents:
                spelling = str(path.relative_to(home))
                if (name := spelling.lower()) in self._members:
                    raise InputError(f"{self.name} holds {shown(name)} twice, in different cases. Remove one.")
                self._members[name], self.spellings[name] = member, spelling
        if (size := sum(sizes[member] for member in self._members.values())) > MAX_FEED_BYTES:
            raise InputError(
                f"{self.name} unpacks to {size:,} bytes, and the limit is {MAX_FEED_BYTES:,}. "
                "Cut the feed down to the study area."
            )
        if len(self._members) > MAX_FEED_FILES:
            raise InputError(f"{self.name} has more files than the limit of {MAX_FEED_FILES:,}. Give only the feed.")
        missing = [name for name in _NEEDED if name not in self]
        missing += [] if any(name in self for name in _CALENDARS) else [" or ".join(_CALENDARS)]
        if missing:
            found = listed(map(shown, self.spellings.values()), limit=12) or "no tables"
            raise InputError(f"{self.name} lacks {', '.join(missing)}. It holds {found}. Give a complete GTFS feed.")

    def blocks(self, name: str) -> Iterator[bytes]:
        """A file's bytes. A zip gives no more than it declares: a file that is longer fails its checksum."""
        member = self._members[name]
        try:
            with self._zip.open(member) if self._zip else (self.path / member).open("rb") as stream:
                while block := stream.read(_BLOCK_BYTES):
                    self.monitor.check()
                    yield block
        except _ZIP_ERRORS:
            raise InputError(
                f"{self.name} is damaged: {name} does not unpack to its declared size and checksum. "
                "Download the feed again."
            ) from None
        except OSError as error:
            raise InputError(f"{self.name}: {name} cannot be read: {error.strerror or error}.") from None

    def table(
        self, name: str, noun: str, required: Sequence[str], optional: Sequence[str] = (), *, whole: bool = False
    ) -> Table | None:
        """A file's fields as trimmed text, by line; None if it is missing or has no rows.

        Optional fields that the file lacks are blank. ``whole`` keeps the fields that were not asked for too.
        """
        if name not in self or not any(block.strip(_BLANK) for block in self.blocks(name)):
            return None
        frame = read_records(self._text(name), name, required, optional, whole, self.monitor)
        return Table(frame, name, noun, {}, self.monitor) if len(frame) else None

    def require(
        self, name: str, noun: str, required: Sequence[str], optional: Sequence[str] = (), *, whole: bool = False
    ) -> Table:
        if (table := self.table(name, noun, required, optional, whole=whole)) is None:
            raise InputError(f"{self.name}: {name} has no {noun}s. Give a complete GTFS feed.")
        return table

    def _text(self, name: str) -> bytes:
        if not self._zip:
            return b"".join(TextFile(self.path / self._members[name], self.monitor).blocks())
        try:
            with tempfile.TemporaryDirectory(prefix="viario-") as folder:
                with (path := Path(folder) / name).open("wb") as stream:
                    stream.writelines(self.blocks(name))
                return b"".join(TextFile(path, self.monitor).blocks())
        except OSError as error:
            raise InputError(f"{name} cannot be unpacked to the temporary folder: {error.strerror}.") from None
