"""Reads a sound data file by docs/file-format.md alone, to prove that the page is enough."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import takewhile

from tests.format.checksums import MASK, checksum, key_hash
from tests.format.values import Cursor, Value, edit, whole_value

HEADER_SIZE = 100
BLOCK_SIZE = 4096
SLOTS = 511
TYPE_FOLLOWS = 14
NO_VALUE = 255


class Kind(IntEnum):
    PUT = 1
    EDIT = 2
    EXPIRY = 3
    DELETE = 4
    KEYSPACES = 5
    METADATA = 6
    BOOKMARK = 7
    RENAME = 8
    TIME = 9
    LINK = 128
    FOLD = 129
    CHECKPOINT = 130
    INDEX = 131
    RENAME_SOURCES = 132


KINDS_OF_KEYS = Kind.PUT, Kind.EDIT, Kind.EXPIRY, Kind.DELETE, Kind.RENAME


@dataclass
class Record:
    offset: int
    next: int
    kind: Kind
    flags: int
    type_number: int
    keyspace: int
    expiry_time: int | None
    key: bytes
    payload: bytes


@dataclass
class Damaged:
    type_number: int


@dataclass
class Stored:
    value: Value | Damaged
    expiry_time: int | None = None


@dataclass
class Bookmark:
    history: bytes
    offset: int
    db: int | None
    records_left: int = 0


@dataclass
class Timeline:
    first_time: int = 0
    last_time: int = 0
    first_flush: int = 0
    last_flush_time: int = 0


def read_bookmark(history: bytes, fields: Cursor) -> Bookmark:
    records, offset, selection = fields.uint(), fields.uint(), fields.uint()
    return Bookmark(history, offset, selection - 1 if selection else None, records)


def applied(stored: Stored | None, record: Record) -> Stored | None:
    if record.kind == Kind.PUT and record.type_number == NO_VALUE:
        return Stored(Damaged(record.payload[0]), record.expiry_time)
    if record.kind == Kind.PUT:
        return Stored(whole_value(record.type_number, record.payload), record.expiry_time)
    if stored is None:
        raise ValueError(f"the key at offset {record.offset} does not exist")
    if record.kind == Kind.EDIT and not isinstance(stored.value, Damaged):
        edit(stored.value, record.payload)
    elif record.kind in (Kind.EXPIRY, Kind.RENAME):
        stored.expiry_time = record.expiry_time
    return None if record.kind == Kind.DELETE else stored


def read_map(fields: Cursor) -> dict[int, int]:
    fields.uint()
    return {fields.uint(): fields.uint() for _ in range(fields.uint())}


class DataFile:
    def __init__(self, data: bytes) -> None:
        self.data = data
        header = Cursor(data)
        if header.take(8) != b"SPILLWAY" or header.fixed(4) not in (1, 2, 3):
            raise ValueError("not a data file of version 1, 2 or 3")
        if Cursor(data, 92).fixed(8) != checksum(data[:92]):
            raise ValueError("the header is damaged")
        header.fixed(4)
        self.seed = header.fixed(8)
        checkpoint = Cursor(self.record_at(header.fixed(8)).payload)
        self.synced = header.fixed(8)
        self.through, self.index, self.block_bits, self.base_bits, _ = (
            checkpoint.uint() for _ in range(5))
        self.indexed_map = read_map(checkpoint)
        for _ in range(4 * checkpoint.uint()):  # the totals of the keyspaces
            checkpoint.uint()
        self.indexed_metadata: dict[bytes, int] = {}
        for _ in range(checkpoint.uint() if checkpoint.more() else 0):
            name, offset, _ = checkpoint.sized(), checkpoint.uint(), checkpoint.uint()
            self.indexed_metadata[name] = offset
        self.extension_types = set(checkpoint.sized() if checkpoint.more() else b"")
        bookmark = read_bookmark(checkpoint.sized(), checkpoint) if checkpoint.more() else None
        self.indexed_bookmark = bookmark if bookmark and bookmark.history else None
        if checkpoint.more():
            checkpoint.uint()  # the previous checkpoint
        self.indexed_timeline = Timeline(
            checkpoint.signed(), checkpoint.signed(), checkpoint.uint(), checkpoint.signed()
        ) if checkpoint.more() else Timeline()

    def record_at(self, offset: int) -> Record:
        outer = Cursor(self.data, offset)
        expected, body = outer.fixed(4), Cursor(outer.sized())
        if expected != (checksum(self.data[offset + 4:outer.at]) ^ self.seed) % 2**32:
            raise ValueError(f"the record at offset {offset} is damaged")
        kind, flags = Kind(body.fixed(1)), body.fixed(1)
        type_number = NO_VALUE if flags & 15 == 15 else flags & 15
        if type_number == TYPE_FOLLOWS:
            type_number = body.fixed(1)
        keyspace = body.uint()
        expiry_time = body.signed() if flags & 0x40 else None
        if kind == Kind.EDIT and flags & 0x20:
            body.uint(), body.uint()
        key, payload = body.sized(), body.rest()
        gap = Cursor(payload).uint() if kind == Kind.INDEX else 0
        return Record(offset, outer.at + gap, kind, flags, type_number, keyspace, expiry_time, key,
                      payload)

    def records(self, offset: int = HEADER_SIZE) -> Iterator[Record]:
        while offset < len(self.data):
            record = self.record_at(offset)
            yield record
            offset = record.next

    def committed(self, offset: int) -> Iterator[Record]:
        commit: list[Record] = []
        left_of_batch = 0
        for record in self.records(offset):
            if record.kind == Kind.BOOKMARK and record.payload and record.offset >= self.synced:
                left_of_batch = 1 + Cursor(record.payload).uint()
            if record.kind < Kind.LINK:
                commit.append(record)
                left_of_batch = max(left_of_batch - 1, 0)
            if record.flags & 0x10 and left_of_batch == 0:
                yield from commit
                commit = []

    def timeline(self, end: int) -> Timeline:
        """The timeline of the commits before an offset, without the checkpoint."""
        timeline, next_fresh = Timeline(), 1
        for record in takewhile(lambda each: each.offset < end, self.committed(HEADER_SIZE)):
            if record.kind == Kind.TIME:
                timeline.last_time = Cursor(record.payload).signed()
                timeline.first_time = timeline.first_time or timeline.last_time
            elif record.kind == Kind.KEYSPACES:
                before, next_fresh = next_fresh, Cursor(record.payload).uint()
                if next_fresh > before and record.offset != HEADER_SIZE:
                    timeline.first_flush = timeline.first_flush or record.offset
                    timeline.last_flush_time = timeline.last_time
        return timeline

    def replay(self, as_of: int | None = None) -> dict[tuple[int, bytes], Stored]:
        """Every key, by database and name, without the index."""
        listed: dict[int, int] = {}
        keys: dict[tuple[int, bytes], Stored | None] = {}
        deleted: Stored | None = None
        for record in self.committed(HEADER_SIZE):
            if record.kind == Kind.TIME:
                if as_of is not None and Cursor(record.payload).signed() > as_of:
                    break
            elif record.kind == Kind.KEYSPACES:
                listed = read_map(Cursor(record.payload))
            elif record.kind in KINDS_OF_KEYS:
                name = record.keyspace, record.key
                before = deleted if record.kind == Kind.RENAME else keys.get(name)
                deleted = before if record.kind == Kind.DELETE else None
                keys[name] = applied(before, record)
        unlisted = {keyspace // 2 for keyspace, _ in keys if keyspace % 2 == 0} - listed.keys()
        databases = {2 * db: db for db in unlisted} | {space: db for db, space in listed.items()}
        return {(databases[keyspace], key): stored for (keyspace, key), stored in keys.items()
                if stored is not None and keyspace in databases}

    def metadata(self) -> dict[bytes, bytes]:
        """Every entry, through the checkpoint and the tail."""
        records = [*map(self.record_at, self.indexed_metadata.values()),
                   *self.committed(self.through)]
        entries = {each.key: each.payload for each in records if each.kind == Kind.METADATA}
        return {name: value for name, value in entries.items() if value}

    def bookmark(self) -> Bookmark | None:
        """The data's place in a replication stream, through the checkpoint and the tail."""
        last = self.indexed_bookmark and replace(self.indexed_bookmark)
        for record in self.committed(self.through):
            if record.kind == Kind.BOOKMARK:
                history = record.key or (last.history if last else b"")
                holds = history and record.payload
                last = read_bookmark(history, Cursor(record.payload)) if holds else None
            elif record.kind == Kind.TIME:
                continue
            elif last and last.records_left:
                last.records_left -= 1
            elif record.kind != Kind.METADATA or record.key.startswith(b"library:"):
                last = None
        return last if last and not last.records_left else None

    def look_up(self, db: int, key: bytes) -> Stored | None:
        """One key, through the index and the tail."""
        tail = list(self.committed(self.through))
        maps = [read_map(Cursor(each.payload)) for each in tail if each.kind == Kind.KEYSPACES]
        keyspace = [self.indexed_map, *maps][-1].get(db, 2 * db)
        name = keyspace, key
        records: list[Record] = []  # of the value under all its names, newest first
        backwards = reversed(tail)
        for record in backwards:
            if (record.keyspace, record.key) != name or record.kind not in KINDS_OF_KEYS:
                continue
            if record.kind == Kind.DELETE:
                return None
            records.append(record)
            if record.kind == Kind.PUT:
                break
            if record.kind == Kind.RENAME:
                source = next(backwards)
                name = source.keyspace, source.key
        renames = [each.offset for each in records if each.kind == Kind.RENAME]
        noted = self.rename_sources().get(renames[-1]) if renames else None
        head = self.record_at(noted) if noted else self.head_of(*name)
        stored, covers = self.load(head) if head else (None, 0)
        for record in reversed(records):
            if record.offset > covers:
                stored = applied(stored, record)
        return stored

    def rename_sources(self) -> dict[int, int]:
        """The heads that interrupted checkpoints have noted, by the offset of their rename."""
        heads = {}
        for record in self.records(self.through):
            fields = Cursor(record.payload)
            if record.kind == Kind.RENAME_SOURCES and fields.uint() == self.through:
                while fields.more():
                    rename, head = fields.uint(), fields.uint()
                    heads[rename] = head
        return heads

    def head_of(self, keyspace: int, key: bytes) -> Record | None:
        if self.index == 0:
            return None
        hashed = key_hash(self.seed, keyspace, key)
        tag = (hashed << self.base_bits & MASK) >> 40
        offset = self.index + (hashed >> 64 - self.block_bits) * BLOCK_SIZE
        block = Cursor(self.data, offset)
        expected, slots = block.fixed(8), block.take(8 * SLOTS)
        if expected != checksum(slots) ^ (self.seed + offset & MASK):
            raise ValueError(f"the block at offset {offset} is damaged")
        for step in range(SLOTS):
            slot = Cursor(slots, (tag + step) % SLOTS * 8).fixed(8)
            if slot == 0:
                break
            if slot >> 40 == tag:
                head = self.record_at(slot % 2**40)
                if (head.keyspace, head.key) == (keyspace, key):
                    return head
        return None

    def load(self, head: Record) -> tuple[Stored | None, int]:
        """A chain's value, and what it covers."""
        if head.kind == Kind.PUT:
            return applied(None, head), head.offset
        fields = Cursor(head.payload)
        covers = fields.uint()
        if head.kind == Kind.FOLD:
            return Stored(whole_value(head.flags & 15, fields.rest()), head.expiry_time), covers
        _, _, previous = (fields.uint() for _ in range(3))
        stored, _ = self.load(self.record_at(previous))
        offset = 0
        while fields.more():
            offset += fields.uint()
            stored = applied(stored, self.record_at(offset))
        return stored, covers
