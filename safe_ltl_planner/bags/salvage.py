"""Reads a bag file from its start, with no index. A recorder that dies leaves none, and rosbags needs one."""

import bz2
import io
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard

MCAP, SQLITE, ROS1 = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"#ROSBAG V2.0\n"
_MAX_RECORD = 2**30


@dataclass(frozen=True)
class Record:
    topic: str
    kind: str
    data: bytes


def format_of(path: Path) -> bytes | None:
    with path.open("rb") as file:
        head = file.read(16)
    return next((magic for magic in (MCAP, SQLITE, ROS1) if head.startswith(magic)), None)


def salvage(path: Path) -> Iterator[Record]:
    """Every whole message up to the first damage."""
    kind = format_of(path)
    damage = (struct.error, KeyError, ValueError, EOFError, OSError, RuntimeError, sqlite3.Error, zstandard.ZstdError)
    with suppress(*damage), path.open("rb") as file:
        file.seek(len(kind or b""))
        if kind == SQLITE:
            yield from _sqlite(path)
        elif kind:
            yield from _mcap(file, {}, {}) if kind == MCAP else _ros1(file, {})


def _inflated(compression: str, data: bytes) -> BinaryIO:
    """Streaming decompressors give what they can of a chunk that is cut off."""
    if compression == "zstd":
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    elif compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, _MAX_RECORD)
    elif compression == "bz2":
        data = bz2.BZ2Decompressor().decompress(data, _MAX_RECORD)
    return io.BytesIO(data)


def _sized(file: BinaryIO, layout: str = "<I") -> tuple[bytes, bool]:
    """A block behind its length, and whether all of it is there."""
    (length,) = struct.unpack(layout, file.read(struct.calcsize(layout)))
    data = file.read(min(length, _MAX_RECORD))
    return data, len(data) == length


def _mcap(file: BinaryIO, schemas: dict[bytes, str], channels: dict[bytes, tuple[str, str]]) -> Iterator[Record]:
    schema = b"\x03"
    channel = b"\x04"
    message = b"\x05"
    chunk = b"\x06"
    data_end = b"\x0f"
    while (opcode := file.read(1)) not in (b"", data_end):
        data, whole = _sized(file, "<Q")
        body = io.BytesIO(data)
        if opcode == chunk:
            body.seek(28)
            yield from _mcap(_inflated(_sized(body)[0].decode(), _sized(body, "<Q")[0]), schemas, channels)
        elif opcode == schema and whole:
            number = body.read(2)
            schemas[number] = _sized(body)[0].decode()
        elif opcode == channel and whole:
            number = body.read(2)
            kind = schemas.get(body.read(2), "")
            channels[number] = _sized(body)[0].decode(), kind
        elif opcode == message and whole:
            yield Record(*channels[data[:2]], data[22:])


def _ros1_fields(block: bytes) -> dict[bytes, bytes]:
    file = io.BytesIO(block)
    fields = {}
    while file.tell() < len(block):
        name, _, fields[name] = _sized(file)[0].partition(b"=")
    return fields


def _ros1(file: BinaryIO, connections: dict[bytes, tuple[str, str]]) -> Iterator[Record]:
    message = b"\x02"
    chunk = b"\x05"
    connection = b"\x07"
    while file.read(1):
        file.seek(-1, io.SEEK_CUR)
        fields = _ros1_fields(_sized(file)[0])
        data, whole = _sized(file)
        if fields[b"op"] == chunk:
            # A chunk that was never closed still says length 0, and runs to the end of the file.
            yield from _ros1(_inflated(fields[b"compression"].decode(), data or file.read(_MAX_RECORD)), connections)
        elif fields[b"op"] == connection and whole:
            connections[fields[b"conn"]] = (
                fields[b"topic"].decode(),
                _ros1_fields(data)[b"type"].decode().replace("/", "/msg/"),
            )
        elif fields[b"op"] == message and whole:
            yield Record(*connections[fields[b"conn"]], data)


def _sqlite(path: Path) -> Iterator[Record]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        # This makes SQLite overlook that the file is shorter than its header says. The file is opened read-only.
        database.execute("PRAGMA writable_schema = ON")
        topics = {number: (name, kind) for number, name, kind in database.execute("SELECT id, name, type FROM topics")}
        for topic, data in database.execute("SELECT topic_id, data FROM messages ORDER BY id"):
            yield Record(*topics[topic], data)
