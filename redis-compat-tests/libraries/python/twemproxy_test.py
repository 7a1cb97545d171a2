"""Debian's twemproxy, sharding over three servers that have a password."""

import contextlib
import os
import shlex
import unittest

from redis import Redis, RedisError

from libraries.python.fleet import Node, start_server
from libraries.python.support import wait_until
from scripts.server_process import HOST, reserved_port

PASSWORD = "secret"
PAIRS = {f"key:{number}": f"value {number}" for number in range(1000)}
# No redis_db: twemproxy would send SELECT before AUTH, and stay in database 0.
POOL = f"""
pool:
  listen: {{host}}:{{port}}
  redis: true
  redis_auth: {PASSWORD}
  hash: murmur
  hash_tag: "[]"
  distribution: ketama
  servers:
"""


def with_password(node: Node) -> Redis:
    node.client.get_connection_kwargs()["password"] = PASSWORD
    return node.client


class TwemproxyTest(unittest.TestCase):
    def setUp(self) -> None:
        options = (f"requirepass {PASSWORD}", "appendonly yes", "appendfsync no")
        self.shards = [start_server(self, *options) for _ in range(3)]
        servers = [f"  - {HOST}:{each.port}:1 shard-{n}\n" for n, each in enumerate(self.shards)]
        program = shlex.quote(os.environ.get("NUTCRACKER", "nutcracker"))
        stats = f"--stats-addr {HOST} --stats-port {self.enterContext(reserved_port())}"
        command = f"{program} --conf-file {{file}} --output '' --pid-file {{dir}}/pid {stats}"
        self.proxy = with_password(Node(self, command, POOL + "".join(servers)))

    def keys_by_shard(self) -> list[list[str]]:
        return [with_password(shard).keys() for shard in self.shards]

    def test_commands_on_many_keys_are_split_and_joined(self) -> None:
        self.proxy.mset(PAIRS)
        shares = self.keys_by_shard()
        self.assertCountEqual([key for share in shares for key in share], PAIRS)
        self.assertGreater(min(map(len, shares)), len(PAIRS) / 6)
        self.assertEqual(self.proxy.mget(*PAIRS, "absent"), [*PAIRS.values(), None])
        self.assertEqual(self.proxy.delete(*PAIRS, "absent"), len(PAIRS))
        self.assertEqual(self.keys_by_shard(), [[], [], []])

    def test_a_pipeline_of_every_type_keeps_its_order(self) -> None:
        pipeline = self.proxy.pipeline(transaction=False)
        expected: list[object] = []
        for n in range(100):
            large = str(n) * 20_000  # longer than the proxy's buffers
            pipeline.set(f"string:{n}", large, ex=1000).get(f"string:{n}")
            pipeline.hset(f"hash:{n}", "field", n).hgetall(f"hash:{n}")
            pipeline.rpush(f"list:{n}", "a", n).lrange(f"list:{n}", 0, -1)
            pipeline.sadd(f"set:{n}", n).sscan(f"set:{n}")
            pipeline.zadd(f"zset:{n}", {"a": n}).zrange(f"zset:{n}", 0, -1, withscores=True)
            expected += [True, large, 1, {"field": str(n)}, 2, ["a", str(n)]]
            expected += [1, (0, [str(n)]), 1, [("a", n)]]
        self.assertTrue(pipeline.execute() == expected)
        with self.assertRaisesRegex(RedisError, "WRONGTYPE"):
            self.proxy.incr("list:0")

    def test_keys_with_one_tag_meet_in_a_script(self) -> None:
        script = "redis.call('SET', KEYS[2], redis.call('INCR', KEYS[1])) return 1"
        for user in range(30):
            self.proxy.eval(script, 2, f"[{user}]:visits", f"[{user}]:copy")
            self.assertEqual(self.proxy.get(f"[{user}]:copy"), "1")

    def test_a_killed_shard_spares_the_others_and_returns_with_its_keys(self) -> None:
        self.proxy.mset(PAIRS)
        lost, kept, _ = self.keys_by_shard()
        self.shards[0].kill()
        with self.assertRaises(RedisError):
            self.proxy.get(lost[0])
        self.assertEqual(self.proxy.mget(kept), [PAIRS[key] for key in kept])
        self.shards[0].restart()

        def all_are_back() -> bool:
            with contextlib.suppress(RedisError):
                return bool(self.proxy.mget(*PAIRS) == list(PAIRS.values()))
            return False

        wait_until(all_are_back)
