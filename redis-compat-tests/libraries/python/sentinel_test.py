"""Three of Debian's Sentinels, over a primary with two replicas, and redis-py's client for them."""

import contextlib
import itertools
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

from redis import Redis, RedisError
from redis.sentinel import Sentinel

from libraries.python.fleet import Node, start_server
from libraries.python.support import PATIENCE_SECONDS, wait_until
from scripts.server_process import HOST

NAME = "watched"
WRITERS = 3
WRITES_PER_STAGE = 300
SERVER_OPTIONS = ("appendonly yes", "appendfsync no", "repl-diskless-sync-delay 0")


def follows(replica: Node, primary: Node) -> bool:
    with contextlib.suppress(RedisError):  # Sentinel drops the clients of a server that it changes
        info = replica.client.info("replication")
        return (info.get("master_port"), info.get("master_link_status")) == (primary.port, "up")
    return False


class SentinelTest(unittest.TestCase):
    def setUp(self) -> None:
        self.primary = start_server(self, *SERVER_OPTIONS)
        following = f"replicaof {HOST} {self.primary.port}"
        self.replicas = [start_server(self, *SERVER_OPTIONS, following) for _ in range(2)]
        wait_until(lambda: all(follows(replica, self.primary) for replica in self.replicas))
        self.sentinels = [self.start_sentinel() for _ in range(3)]
        wait_until(lambda: all(map(self.knows_everyone, self.sentinels)))
        addresses = [(HOST, sentinel.port) for sentinel in self.sentinels]
        self.discovery = Sentinel(addresses, socket_timeout=PATIENCE_SECONDS)
        self.confirmed: list[str] = []
        self.living_replicas = 2

    def start_sentinel(self) -> Node:
        sentinel = Node(self, "redis-server {file} --sentinel", f"""
            bind {{host}}
            port {{port}}
            dir {{dir}}
            sentinel monitor {NAME} {HOST} {self.primary.port} 2
            sentinel down-after-milliseconds {NAME} 3000
            sentinel failover-timeout {NAME} 4000
            """)
        # Its usual periods would add half a minute of waiting.
        sentinel.client.execute_command(
            "SENTINEL DEBUG info-period 1000 publish-period 500 tilt-period 1000")
        return sentinel

    def knows_everyone(self, sentinel: Node) -> bool:
        linked = [each.get("master-link-status") for each in sentinel.client.sentinel_slaves(NAME)]
        return linked == ["ok", "ok"] and len(sentinel.client.sentinel_sentinels(NAME)) == 2

    def write_until(self, done: threading.Event, writer: int) -> None:
        client: Redis = self.discovery.master_for(NAME)
        for number in itertools.count():
            if done.is_set():
                return
            # Sentinel may promote either replica, so a write is safe only once both have it.
            key, needed = f"{writer}:{number}", self.living_replicas
            pipeline = client.pipeline(transaction=False).set(key, key)
            try:
                if pipeline.execute_command("WAIT", needed, 1000).execute()[1] >= needed:
                    self.confirmed.append(key)
            except RedisError:
                time.sleep(0.05)

    def wait_for_writes(self) -> None:
        goal = len(self.confirmed) + WRITES_PER_STAGE
        wait_until(lambda: len(self.confirmed) >= goal)

    def promoted(self) -> Node | None:
        """The replica that all Sentinels name as the primary."""
        named = {each.client.sentinel_master(NAME)["port"] for each in self.sentinels}
        return next((replica for replica in self.replicas if named == {replica.port}), None)

    def fail_over_under_writes(self) -> Node:
        done = threading.Event()
        with ThreadPoolExecutor(WRITERS) as pool:
            writers = [pool.submit(self.write_until, done, writer) for writer in range(WRITERS)]
            try:
                self.wait_for_writes()
                self.primary.kill()
                self.living_replicas = 1
                wait_until(self.promoted)
                self.wait_for_writes()
            finally:
                done.set()
                for writer in writers:
                    writer.result()
        promoted = self.promoted()
        assert promoted is not None
        return promoted

    def check_confirmed_writes(self, node: Node) -> None:
        values = node.client.mget(self.confirmed)
        self.assertEqual([key for key, value in zip(self.confirmed, values) if key != value], [])

    def test_failover(self) -> None:
        promoted = self.fail_over_under_writes()
        [other] = [replica for replica in self.replicas if replica is not promoted]
        self.check_confirmed_writes(promoted)
        self.check_confirmed_writes(other)

        self.primary.restart()
        wait_until(lambda: follows(self.primary, promoted))
        self.check_confirmed_writes(self.primary)

        # With no Sentinel left, only the rewritten files can give the servers their roles.
        for sentinel in self.sentinels:
            sentinel.kill()
        for node in (promoted, other, self.primary):
            node.restart()
        wait_until(lambda: follows(other, promoted) and follows(self.primary, promoted))
        self.assertEqual(promoted.client.info("replication")["role"], "master")
        for node in (promoted, other, self.primary):
            self.check_confirmed_writes(node)
