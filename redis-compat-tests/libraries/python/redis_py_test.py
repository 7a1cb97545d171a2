"""redis-py."""

import unittest
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from redis import ConnectionError, ResponseError, WatchError

from libraries.python.support import PATIENCE_SECONDS, connect, wait_until

BINARY = bytes(range(256))
TALLY = """
local total = redis.call('INCRBY', KEYS[1], ARGV[1])
return {total, cjson.encode({key = KEYS[1]}), redis.call('GET', 'none')}
"""


class RedisPyTest(unittest.TestCase):
    def setUp(self) -> None:
        self.client = self.enterContext(connect(client_name="tested"))
        self.other = self.enterContext(connect())
        self.other.flushall()

    def woken(self, block: Callable[[], object], wake: Callable[[], object]) -> object:
        with ThreadPoolExecutor() as pool:
            reply = pool.submit(block)
            wait_until(lambda: self.other.info("clients")["blocked_clients"] == 1)
            wake()
            return reply.result()

    def test_pipeline(self) -> None:
        pipeline = self.client.pipeline(transaction=False)
        for _ in range(1000):
            pipeline.incr("count")
        pipeline.set("blob", BINARY).lpush("blob", "x").get("blob")
        *counts, stored, error, blob = pipeline.execute(raise_on_error=False)
        self.assertEqual(counts, list(range(1, 1001)))
        self.assertEqual((stored, blob), (True, BINARY))
        self.assertRegex(str(error), "^WRONGTYPE")

    def test_transaction(self) -> None:
        transaction = self.client.pipeline()
        transaction.hset("hash", mapping={"a": 1}).hgetall("hash")
        transaction.zadd("zset", {"m": 1.5}).zrange("zset", 0, -1, withscores=True)
        self.assertEqual(transaction.execute(), [1, {b"a": b"1"}, 1, [(b"m", 1.5)]])

    def test_watch(self) -> None:
        with self.client.pipeline() as transaction:
            transaction.watch("key")
            self.other.set("key", "theirs")
            transaction.multi()
            self.assertRaises(WatchError, transaction.set("key", "mine").execute)
        self.assertEqual(self.client.get("key"), b"theirs")

    def test_pubsub(self) -> None:
        with self.client.pubsub() as subscriber:
            subscriber.subscribe("news")
            subscriber.psubscribe("n*")
            wait_until(lambda: self.other.pubsub_numpat() == 1)
            self.assertEqual(self.other.publish("news", BINARY), 2)
            messages = [subscriber.get_message(timeout=PATIENCE_SECONDS) for _ in range(4)]
        self.assertEqual(
            [(message["type"], message["channel"], message["data"]) for message in messages],
            [
                ("subscribe", b"news", 1),
                ("psubscribe", b"n*", 2),
                ("message", b"news", BINARY),
                ("pmessage", b"news", BINARY),
            ],
        )

    def test_blocking(self) -> None:
        self.assertIsNone(self.client.blpop("list", 0.05))
        item = self.woken(lambda: self.client.blpop("list"), lambda: self.other.rpush("list", "a"))
        self.assertEqual(item, (b"list", b"a"))
        entries = self.woken(
            lambda: self.client.xread({"stream": "$"}, block=0),
            lambda: self.other.xadd("stream", {"f": "v"}, id="1-1"),
        )
        self.assertEqual(entries, [[b"stream", [(b"1-1", {b"f": b"v"})]]])

    def test_scripts(self) -> None:
        tally = self.client.register_script(TALLY)
        self.assertEqual(tally(["sum"], [2]), [2, b'{"key":"sum"}', None])
        self.other.script_flush()  # the library must notice, and load the script again
        self.assertEqual(tally(["sum"], [3])[0], 5)
        self.assertRaisesRegex(ResponseError, "not an integer", tally, ["sum"], ["x"])

    def test_reconnect(self) -> None:
        self.client.set("key", "kept")
        first = self.client.client_id()
        connection = self.client.connection_pool.get_connection("PING")
        self.client.connection_pool.release(connection)
        self.assertEqual(self.other.client_kill_filter(_id=first), 1)
        with self.assertRaises(ConnectionError):  # another thread closes it, a moment later
            connection.can_read(timeout=PATIENCE_SECONDS)
        self.assertEqual(self.client.get("key"), b"kept")
        self.assertGreater(self.client.client_id(), first)
        self.assertEqual(self.client.client_info()["name"], "tested")
