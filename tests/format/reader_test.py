"""Checks docs/file-format.md, through the reader written from it, against the sample file."""

import math
import unittest
from pathlib import Path

from tests.format.reader import HEADER_SIZE, Bookmark, Damaged, DataFile, Kind, Stored
from tests.format.values import (Array, Group, Hash, Idempotence, List, Set, SortedSet, Stream,
                                 String)

FAR = 32503680000000
READ_AT = 1797872651667

STREAM = Stream(
    {(2, 0): [b"b", b"2", b"c", b"3"], (4, 0): [b"e", b"5"]},
    last_id=(9, 9), added=4, greatest_deleted=(3, 0),
    groups={b"group": Group(
        ((4, 0), 3),
        {b"alice": (READ_AT, READ_AT), b"bob": (READ_AT + 1, READ_AT + 1)},
        {(2, 0): (b"alice", 1700000000000, 3), (4, 0): (b"bob", 1700000000001, 1)})})

EXPECTED = {
    (0, b"string"): Stored(String(b"hello\0\xff")),
    (0, b"empty"): Stored(String()),
    (0, b""): Stored(String(b"the empty key")),
    (0, b"counter"): Stored(String(b"42")),
    (0, b"expiring"): Stored(String(b"soon"), FAR),
    (0, b"persisted"): Stored(String(b"value")),
    (0, b"appended"): Stored(String(b"a" * 40 + bytes(260) + b"bc")),
    (0, b"large"): Stored(String(b"0123456789" * 2000)),
    (0, b"bitmap"): Stored(String(b"\1\0\1")),
    (0, b"hyperloglog"): Stored(
        String(b"HYLL\1" + bytes(10) + b"\x80`\xf3\x80P\xb1\x84K\xfb\x80BZ")),
    (0, b"list"): Stored(List([b"z", b"A", b"b", b"c", b"x", b"z"])),
    (0, b"folded"): Stored(List([b"4" * 50, b"5" * 50])),
    (0, b"set"): Stored(Set({b"a", b"c", b"d"}), FAR + 1),
    (0, b"numbers"): Stored(Set({b"1", b"2", b"3"})),
    (0, b"zset"): Stored(
        SortedSet({b"low": -math.inf, b"tenth": 0.1, b"two": 2.5, b"high": math.inf})),
    (0, b"hash"): Stored(Hash({b"kept": (b"1", None), b"timed": (b"2", FAR),
                               b"persisted": (b"3", None), b"late": (b"5", FAR + 2)})),
    (0, b"stream"): Stored(STREAM),
    (0, b"emptystream"): Stored(Stream(groups={b"group": Group(((0, 0), -1))})),
    (1, b"fresh"): Stored(String(b"1")),
    (3, b"swapped"): Stored(String(b"2")),
    (15, b"last"): Stored(String(b"15")),
} | {(5, b"k%d" % i): Stored(String(b"%d" % i)) for i in range(400)}


class VersionOneTest(unittest.TestCase):
    def setUp(self) -> None:
        self.file = DataFile(Path(__file__).with_name("version1.spillway").read_bytes())

    def test_the_sample_has_every_kind_of_record_a_grown_index_and_a_tail(self) -> None:
        kinds = {record.kind for record in self.file.records()}
        self.assertEqual(kinds, set(Kind) - {
            Kind.METADATA, Kind.BOOKMARK, Kind.RENAME, Kind.TIME, Kind.RENAME_SOURCES})
        self.assertGreater(self.file.block_bits, self.file.base_bits)
        self.assertTrue(list(self.file.committed(self.file.through)))

    def test_the_log_gives_every_value(self) -> None:
        self.assertEqual(self.file.replay(), EXPECTED)

    def test_the_index_gives_every_value(self) -> None:
        self.assertEqual({name: self.file.look_up(*name) for name in EXPECTED}, EXPECTED)
        for gone in (0, b"deleted"), (0, b"integers"), (1, b"flushed"), (2, b"swapped"):
            self.assertIsNone(self.file.look_up(*gone))


class VersionTwoTest(unittest.TestCase):
    def test_the_checkpoint_and_the_tail_give_the_libraries(self) -> None:
        file = DataFile(Path(__file__).with_name("version2.spillway").read_bytes())
        code = b"#!lua name=%s\nredis.register_function('%s', function() return '%s' end)"
        self.assertEqual(set(file.indexed_metadata),
                         {b"library:kept", b"library:replaced", b"library:deleted"})
        self.assertEqual(file.metadata(), {
            b"library:kept": code % (b"kept", b"kept", b"first"),
            b"library:replaced": code % (b"replaced", b"replaced", b"fresh")})
        self.assertEqual(file.replay(), {(0, b"key"): Stored(String(b"value"))})


class VersionThreeTest(unittest.TestCase):
    def test_the_sample_has_damage_known_files_and_the_newer_stream_state(self) -> None:
        file = DataFile(Path(__file__).with_name("version3.spillway").read_bytes())
        self.assertEqual(file.metadata(), {
            b"damaged:library:lost": b"1",
            b"redis-files": b"saved rdb 318 4455383283521941418",
            b"spillway-origin": b"redis-8.8"})
        last, read_at = (1798719979103, 0), 1798719979058
        stream = Stream(
            {(1, 0): [b"n", b"1"], (4, 0): [b"n", b"4"], last: [b"n", b"5"]}, last_id=last, added=5,
            groups={b"group": Group(
                ((3, 0), 3), {b"ann": (read_at, read_at)}, {(1, 0): (None, 0, 1)})},
            idempotence=Idempotence((86400, 5), 1, 1, {b"producer": {b"once": last}}))
        expected = {(0, b"key"): Stored(String(b"value")), (0, b"damaged"): Stored(Damaged(0), FAR),
                    (0, b"stream"): Stored(stream)}
        self.assertEqual(file.replay(), expected)
        self.assertEqual({name: file.look_up(*name) for name in expected}, expected)

    def test_the_checkpoint_and_the_tail_give_the_place_in_the_stream(self) -> None:
        file = DataFile(Path(__file__).with_name("version3-bookmarks.spillway").read_bytes())
        history = b"1dbf7322330c4ca32f21a7b8dae5353157dd9a26 replicas"
        self.assertEqual(file.indexed_bookmark, Bookmark(history, offset=159, db=2))
        self.assertEqual(file.bookmark(), Bookmark(history, offset=189, db=2))
        self.assertEqual(file.replay(), {(0, b"key"): Stored(String(b"value")),
                                         (2, b"list"): Stored(List([b"a", b"b"])),
                                         (2, b"late"): Stored(String(b"1"))})
        without_last_batch = DataFile(file.data[:list(file.records())[-1].offset])
        self.assertEqual(without_last_batch.bookmark(), file.indexed_bookmark)

    def test_renamed_values_are_found_although_a_checkpoint_was_interrupted(self) -> None:
        file = DataFile(Path(__file__).with_name("version3-renames.spillway").read_bytes())
        self.assertTrue(file.rename_sources())
        expected = {
            (0, b"indexed"): Stored(List([b"a", b"b", b"c"]), FAR),
            (0, b"left"): Stored(String(b"2")),
            (0, b"right"): Stored(String(b"1!")),
            (0, b"recent"): Stored(String(b"new")),
            (1, b"moved"): Stored(Set({b"m"}))}
        self.assertEqual(file.replay(), expected)
        self.assertEqual({name: file.look_up(*name) for name in expected}, expected)
        for gone in b"list", b"aside", b"fresh", b"moved":
            self.assertIsNone(file.look_up(0, gone))

    def test_times_bookmarks_and_renames_are_read_together(self) -> None:
        file = DataFile(Path(__file__).with_name("version3-log.spillway").read_bytes())
        for start in HEADER_SIZE, file.through:
            kinds = {record.kind for record in file.committed(start)}
            self.assertLessEqual({Kind.BOOKMARK, Kind.RENAME, Kind.TIME}, kinds)
        moved = Stored(List([b"a", b"b", b"c"]))
        self.assertEqual(file.replay(), {(2, b"renamed"): moved})
        self.assertEqual(file.look_up(2, b"renamed"), moved)
        self.assertEqual(file.bookmark(),
                         Bookmark(b"326663299aa082457d195b21c30ab48cce73a68e replicas", 314, 0))

        flushed_at = 1798886044189
        self.assertEqual(file.indexed_timeline, file.timeline(file.through))
        self.assertEqual(file.indexed_timeline.last_flush_time, flushed_at)
        self.assertEqual(file.replay(as_of=flushed_at - 1), {
            (0, b"renamed"): Stored(List([b"a", b"b"])), (1, b"flushed"): Stored(String(b"1"))})

    def test_the_sample_of_arrays_has_every_operation(self) -> None:
        file = DataFile(Path(__file__).with_name("arrays.spillway").read_bytes())
        expected = {(0, b"far"): Stored(Array({0: b"a", 3: b"d", 2**64 - 2: b"last"}, 4)),
                    (0, b"ring"): Stored(Array({0: b"c", 1: b"d", 2: b"e", 3: b"f"}, 4))}
        self.assertEqual(file.replay(), expected)
        self.assertEqual({name: file.look_up(*name) for name in expected}, expected)
