"""A bag of any kind as one stream of messages."""

import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import zstandard
from rosbags import rosbag1, rosbag2
from rosbags.serde import SerdeError

from ..errors import BagError, MessageError, suggestion
from ..topics import BATTERY, NEXT_ACTION, OCCUPANCY, SENSORS, TYPES, UPDATES
from .message_types import type_store
from .salvage import MCAP, ROS1, Record, format_of, salvage
from .unpacking import needs_unpacking, unpacked

_SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")
# Bytes of one message.
_LARGEST = 2**28


class Bag:
    """A folder or a single file: MCAP, sqlite3 or ROS 1. `counts` is by topic and type."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.exists():
            raise BagError(f"{path}: no such file or folder")
        files = sorted(path.iterdir(), key=_natural) if path.is_dir() else [path]
        files = [file for file in files if file.is_file() and (file == path or file.suffix in _SUFFIXES)]
        # rosbags inflates a folder's files itself, by its metadata, but would overlook a write-ahead log.
        described = (path / "metadata.yaml").exists() and not any(path.glob("*-wal"))
        if not described and any(map(needs_unpacking, files)):
            self._scratch = tempfile.TemporaryDirectory()
            files = [unpacked(file, Path(self._scratch.name)) if needs_unpacking(file) else file for file in files]
        self._files = [file for file in dict.fromkeys(files) if format_of(file)]
        self._ros1 = bool(self._files) and format_of(self._files[0]) == ROS1
        self._store = type_store(self._ros1)
        self._sources = [path] if described else self._files
        self.counts: Counter[tuple[str, str]] = Counter()
        try:
            for source in self._sources:
                with self._open(source) as reader:
                    for connection in reader.connections:
                        self.counts[connection.topic, connection.msgtype] += connection.msgcount
            self._intact = True
        except Exception:  # noqa: BLE001 - damage shows as any error of the parsers underneath
            self._intact = False
            self.counts = Counter((record.topic, record.kind) for record in self._salvaged())
        if not self._files and not self.counts:
            raise BagError(f"{path}: is not an MCAP, sqlite3 or ROS 1 bag, nor a folder with one")
        if not self._intact:
            self._warn()

    def _open(self, source: Path) -> Any:
        return rosbag1.Reader(source) if self._ros1 else rosbag2.Reader(source)

    def _warn(self) -> None:
        warnings.warn(f"{self.path}: the bag is cut off or damaged; it is read as far as it goes", stacklevel=3)

    def _salvaged(self) -> Iterator[Record]:
        for file in self._files:
            yield from salvage(file)

    def _indexed(self, topics: Collection[str]) -> Iterator[Record]:
        for source in self._sources:
            with self._open(source) as reader:
                wanted = [connection for connection in reader.connections if connection.topic in topics]
                for connection, _, data in reader.messages(wanted) if wanted else ():
                    yield Record(connection.topic, connection.msgtype, bytes(data))

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        given = 0
        if self._intact:
            try:
                for given, record in enumerate(self._indexed(topics), 1):  # noqa: B007
                    yield record
            except Exception:  # noqa: BLE001 - as above
                self._warn()
            else:
                return
        yield from islice((record for record in self._salvaged() if record.topic in topics), given, None)

    def decode(self, record: Record) -> Any:
        deserialize = self._store.deserialize_ros1 if self._ros1 else self._store.deserialize_cdr
        try:
            # Only a folder's metadata says that each message is compressed, and a file may come without it.
            is_packed = not self._ros1 and record.data.startswith(zstandard.FRAME_HEADER)
            data = zstandard.ZstdDecompressor().stream_reader(record.data).read(_LARGEST) if is_packed else record.data
            return deserialize(data, record.kind)
        except (SerdeError, AssertionError, ValueError, LookupError, zstandard.ZstdError) as error:
            raise MessageError(f"cannot be decoded: {error}") from None

    def find_topic(self, name: str, kind: str, remap: Mapping[str, str]) -> str | None:
        """A namespace is found by itself when there is only one."""
        wanted = "/" + remap.get(name, name).strip("~/")
        typed = [topic for (topic, each), count in self.counts.items() if each == kind and count]
        matches = [t for t in typed if "/" + t.lstrip("/") == wanted] or [t for t in typed if t.endswith(wanted)]
        if len(matches) > 1:
            raise BagError(
                f"{self.path}: {' and '.join(matches)} could each be '{name}'; choose with --remap {name}:=TOPIC"
            )
        return matches[0] if matches else None

    def find_topics(
        self, remap: Mapping[str, str], sensors: Collection[str] = SENSORS, types: Mapping[str, str] = TYPES
    ) -> dict[str, str]:
        """From the bag's topics to the planner's."""
        for name in remap:
            if name not in types:
                raise BagError(f"--remap: unknown topic '{name}'; {suggestion(name, types)}")
        found = {}
        missing = []
        for name in (*sensors, NEXT_ACTION, BATTERY):
            if match := self.find_topic(name, types[name], remap):
                found[match] = name
            elif name in sensors or name in remap:
                missing.append(f"{remap.get(name, name)} ({types[name]})")
        for topic in [f"{topic}_updates" for topic, name in found.items() if name == OCCUPANCY]:
            found |= {topic: UPDATES} if self.counts[topic, TYPES[UPDATES]] else {}
        if missing:
            holds = "".join(
                f"\n  {topic} ({kind}, {count} messages)" for (topic, kind), count in sorted(self.counts.items())
            )
            raise BagError(
                f"{self.path}: lacks {', '.join(missing)}.\nIt holds:{holds or ' nothing'}"
                "\nName other topics with --remap odom:=TOPIC, and the layers that the vehicle has with sensor.layers"
            )
        return found


def is_bag(path: Path) -> bool:
    """A saved state is an SQLite file too, so that format is told by its suffix."""
    return path.is_dir() or path.suffix in _SUFFIXES or (path.is_file() and format_of(path) in (MCAP, ROS1))


def _natural(path: Path) -> list[str]:
    """So that part 10 follows part 9."""
    return [part.zfill(12) for part in re.split(r"(\d+)", path.name)]
