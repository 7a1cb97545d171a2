"""The modes of redis-cli that do more than send one command."""

import subprocess
import unittest
from pathlib import Path

from libraries.python.support import PATIENCE_SECONDS, URL, connect

KEYS = [f"key:{number}" for number in range(2000)]


def cli(*arguments: str, feed: bytes = b"", status: int = 0) -> str:
    command = ["redis-cli", "--no-auth-warning", "-u", URL, *arguments]
    result = subprocess.run(command, input=feed, capture_output=True, timeout=PATIENCE_SECONDS)
    if result.returncode != status:
        raise AssertionError(result)
    return result.stdout.decode()


def request(*words: bytes) -> bytes:
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)


class RedisCliTest(unittest.TestCase):
    def setUp(self) -> None:
        self.client = self.enterContext(connect())
        self.client.flushall()
        self.client.mset(dict.fromkeys(KEYS, "value"))

    def add_each_type(self, size: str, count: int) -> None:
        members = {f"member:{number}": number for number in range(count)}
        pipeline = self.client.pipeline()
        pipeline.set(f"{size}-string", "x" * count).rpush(f"{size}-list", *members)
        pipeline.sadd(f"{size}-set", *members).hset(f"{size}-hash", mapping=members)
        pipeline.zadd(f"{size}-zset", members)
        for member in members:
            pipeline.xadd(f"{size}-stream", {"member": member})
        pipeline.execute()

    def check_biggest(self, flag: str, size_pattern: str) -> None:
        self.add_each_type("small", 3)
        self.add_each_type("big", 700)
        report = cli(flag)
        self.assertIn(f"Sampled {len(KEYS) + 12} keys", report)
        for kind in ("string", "list", "set", "hash", "zset", "stream"):
            self.assertRegex(report, f"Biggest +{kind} found '\"big-{kind}\"' has {size_pattern} ")

    def test_bigkeys(self) -> None:
        self.check_biggest("--bigkeys", "700")

    def test_memkeys(self) -> None:
        self.check_biggest("--memkeys", r"\d{3,6}")

    def test_scan(self) -> None:
        self.assertEqual(set(cli("--scan").split()), set(KEYS))
        matches = cli("--scan", "--pattern", "key:7?").split()
        self.assertEqual(set(matches), set(KEYS[70:80]))

    def test_pipe(self) -> None:
        items = [b"%d\r\n\0" % number for number in range(10_000)]
        feed = b"".join(request(b"RPUSH", b"list", item) for item in items)
        report = cli("--pipe", feed=request(b"INCR", b"key:0") + feed, status=1)
        self.assertIn("errors: 1, replies: 10001", report)
        self.assertEqual(self.client.lrange("list", 0, -1), items)

    def test_latency(self) -> None:
        least, most, _mean, samples = cli("--latency", "--raw").split()
        self.assertLessEqual(int(least), int(most))
        self.assertEqual(self.client.info("commandstats")["cmdstat_ping"]["calls"], int(samples))

    def test_eval(self) -> None:
        script = Path("append.lua")
        script.write_text("return {redis.call('APPEND', KEYS[1], ARGV[1]), KEYS[2], #ARGV}\n")
        self.assertEqual(cli("--eval", str(script), "key:1", "b", ",", "s", "t"), "6\nb\n2\n")
        self.assertEqual(self.client.get("key:1"), b"values")
