"""The values of docs/file-format.md, and the operations on them."""

import struct
from dataclasses import dataclass, field
from itertools import takewhile

StreamId = tuple[int, int]


class Cursor:
    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.at = at

    def more(self) -> bool:
        return self.at < len(self.data)

    def take(self, size: int) -> bytes:
        if self.at + size > len(self.data):
            raise ValueError("a field is cut short")
        self.at += size
        return self.data[self.at - size:self.at]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)

    def fixed(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def uint(self) -> int:
        byte = self.fixed(1)
        return byte if byte < 0x80 else byte & 0x7F | self.uint() << 7

    def signed(self) -> int:
        zigzag = self.uint()
        return zigzag >> 1 ^ -(zigzag & 1)

    def sized(self) -> bytes:
        return self.take(self.uint())

    def id(self) -> StreamId:
        return self.uint(), self.uint()


class String(bytearray):
    def apply(self, code: int, operands: Cursor) -> None:
        offset, data = operands.uint(), operands.sized()
        self.extend(bytes(max(0, offset - len(self))))
        self[offset:offset + len(data)] = data


class List(list[bytes]):
    def apply(self, code: int, operands: Cursor) -> None:
        if code == 4:
            index = operands.uint()
            self[index] = operands.sized()
        elif code in (5, 6):
            self.insert(self.index(operands.sized()) + code - 5, operands.sized())
        elif code in (1, 3, 8):
            self.reverse()
            self.apply(code - 1, operands)
            self.reverse()
        elif code == 0:
            self.insert(0, operands.sized())
        elif code == 2:
            del self[:operands.uint()]
        else:
            item = operands.sized()
            for _ in range(operands.uint()):
                self.remove(item)


class Set(set[bytes]):
    def apply(self, code: int, operands: Cursor) -> None:
        (self.add if code == 1 else self.remove)(operands.sized())


class SortedSet(dict[bytes, float]):
    def apply(self, code: int, operands: Cursor) -> None:
        if code == 1:
            member = operands.sized()
            self[member] = struct.unpack("<d", operands.take(8))[0]
        elif code == 2:
            del self[operands.sized()]
        else:
            ranked = sorted(self, key=lambda member: (self[member], member))
            for member in ranked[operands.uint():][:operands.uint()]:
                del self[member]


class Hash(dict[bytes, tuple[bytes, int | None]]):
    """Each field's value and expiry time."""

    def apply(self, code: int, operands: Cursor) -> None:
        name = operands.sized()
        if code == 1:
            self[name] = operands.sized(), None
        elif code == 2:
            del self[name]
        else:
            self[name] = self[name][0], operands.signed() if code == 3 else None


@dataclass
class Group:
    position: tuple[StreamId, int]
    consumers: dict[bytes, tuple[int, int]] = field(default_factory=dict)
    # The owner, which a released entry lacks, the delivery time and the number of deliveries.
    pending: dict[StreamId, tuple[bytes | None, int, int]] = field(default_factory=dict)

    def apply(self, code: int, operands: Cursor) -> None:
        if code == 7:
            self.position = operands.id(), operands.signed()
            return
        if code == 11:
            del self.pending[operands.id()]
            return
        if code == 12:
            entry = operands.id()
            self.pending[entry] = None, 0, operands.uint()
            return
        consumer = operands.sized()
        if code == 8:
            self.consumers[consumer] = operands.signed(), operands.signed()
        elif code == 9:
            del self.consumers[consumer]
            self.pending = {at: held for at, held in self.pending.items() if held[0] != consumer}
        else:
            entry = operands.id()
            self.pending[entry] = consumer, operands.signed(), operands.uint()


@dataclass
class Idempotence:
    limits: tuple[int, int] = (100, 100)
    added: int = 0
    duplicates: int = 0
    producers: dict[bytes, dict[bytes, StreamId]] = field(default_factory=dict)

    def apply(self, code: int, operands: Cursor) -> None:
        if code == 14:
            before, self.limits = self.limits, (operands.uint(), operands.uint())
            if self.limits != before:
                self.producers.clear()
        elif code == 15:
            self.added, self.duplicates = operands.uint(), operands.uint()
        elif code == 16:
            messages, name = self.producers.setdefault(operands.sized(), {}), operands.sized()
            messages.pop(name, None)
            messages[name] = operands.id()
            if len(messages) > self.limits[1]:
                del messages[next(iter(messages))]
            self.added += 1
        elif code == 17:
            producer = operands.sized()
            del self.producers[producer][operands.sized()]
            if not self.producers[producer]:
                del self.producers[producer]
        else:
            operands.sized(), operands.sized(), operands.id()
            self.duplicates += 1


@dataclass
class Stream:
    entries: dict[StreamId, list[bytes]] = field(default_factory=dict)
    last_id: StreamId = (0, 0)
    added: int = 0
    greatest_deleted: StreamId = (0, 0)
    groups: dict[bytes, Group] = field(default_factory=dict)
    idempotence: Idempotence = field(default_factory=Idempotence)

    def apply(self, code: int, operands: Cursor) -> None:
        if code == 1:
            self.last_id = operands.id()
            self.entries[self.last_id] = [operands.sized() for _ in range(2 * operands.uint())]
            self.added += 1
        elif code == 2:
            entry = operands.id()
            del self.entries[entry]
            self.greatest_deleted = max(self.greatest_deleted, entry)
        elif code == 3:
            self.entries = dict(list(self.entries.items())[len(self.entries) - operands.uint():])
        elif code == 4:
            self.last_id, self.added = operands.id(), operands.uint()
            self.greatest_deleted = operands.id()
        elif code == 5:
            name = operands.sized()
            self.groups[name] = Group((operands.id(), operands.signed()))
        elif code == 6:
            del self.groups[operands.sized()]
        elif code == 13:
            for _ in range(operands.uint()):
                del self.entries[operands.id()]
        elif code >= 14:
            self.idempotence.apply(code, operands)
        else:
            self.groups[operands.sized()].apply(code, operands)


@dataclass
class Array:
    elements: dict[int, bytes] = field(default_factory=dict)
    cursor: int = 0

    def apply(self, code: int, operands: Cursor) -> None:
        if code == 1:
            index = operands.uint()
            self.elements[index] = operands.sized()
        elif code == 2:
            first, last = operands.uint(), operands.uint()
            self.elements = {i: kept for i, kept in self.elements.items() if not first <= i <= last}
        elif code == 3:
            self.cursor = operands.uint()
        elif code == 4:
            self.insert(operands.sized())
        else:
            size = operands.uint()
            self.resize_ring(size)
            for _ in range(operands.uint()):
                self.cursor %= size
                self.insert(operands.sized())

    def insert(self, value: bytes) -> None:
        self.elements[self.cursor] = value
        self.cursor += 1

    def resize_ring(self, size: int) -> None:
        length = max(self.elements, default=-1) + 1
        if size < length or (size > length and 0 < self.cursor < length):
            back = ((self.cursor - 1 - step) % length for step in range(min(size, length)))
            kept = [self.elements[i] for i in takewhile(self.elements.__contains__, back)]
            self.elements, self.cursor = dict(enumerate(reversed(kept))), len(kept)


Value = String | List | Set | SortedSet | Hash | Stream | Array

# By type number: the class, and its operations' codes.
TYPES: list[tuple[type[Value], range]] = [
    (String, range(1, 2)), (List, range(9)), (Set, range(1, 3)), (SortedSet, range(1, 4)),
    (Hash, range(1, 5)), (Stream, range(1, 19)), (Array, range(1, 6))]


def edit(value: Value, payload: bytes) -> None:
    operations = Cursor(payload)
    while operations.more():
        code = operations.fixed(1)
        if code not in dict(TYPES)[type(value)]:
            raise ValueError(f"unknown operation {code}")
        value.apply(code, operations)


def whole_value(type_number: int, payload: bytes) -> Value:
    if type_number == 0:
        return String(payload)
    value = TYPES[type_number][0]()
    edit(value, payload)
    return value
