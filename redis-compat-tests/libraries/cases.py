"""The test programs, and what the server must have seen of each."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Case:
    name: str
    program: list[str]
    # A program that passes without having sent these has skipped its tests.
    commands: str
    spills: bool = False
    killed: bool = False


def python(module: str) -> list[str]:
    return [sys.executable, "-B", "-m", "unittest", "--verbose", f"libraries.python.{module}"]


def script(interpreter: str, path: str, *arguments: str) -> list[str]:
    return [interpreter, str(FOLDER / path), *arguments]


CLIENT_COMMANDS = "exec watch subscribe psubscribe blpop evalsha client|kill"
BACKLOG = Case("bullmq-backlog", script("node", "node/bullmq_backlog_test.js"), "evalsha xadd")

# The slowest come first, so that the rest run beside them.
CASES = [
    replace(BACKLOG, name="bullmq-killed", spills=True, killed=True),
    replace(BACKLOG, name="bullmq-spilling", spills=True),
    BACKLOG,
    Case("sentinel", python("sentinel_test"), ""),  # it and twemproxy start their own servers
    Case("sidekiq", script("ruby", "ruby/sidekiq_test.rb"), "brpop evalsha exec"),
    Case("celery", python("celery_test"), "brpop publish exec"),
    Case("rq", python("rq_test"), "blpop watch xadd publish"),
    Case("bullmq", script("node", "node/bullmq_test.js"), "evalsha bzpopmin xread"),
    Case("django-redis", python("django_redis_test"), "eval evalsha scan"),
    Case("twemproxy", python("twemproxy_test"), ""),
    Case("redis-cli", python("redis_cli_test"), "scan memory|usage eval ping"),
    Case("redis-py", python("redis_py_test"), CLIENT_COMMANDS),
    Case("ruby-redis", script("ruby", "ruby/redis_test.rb"), CLIENT_COMMANDS),
    Case("phpredis", script("php", "php/phpredis_test.php"), CLIENT_COMMANDS),
    Case("ioredis", script("node", "node/ioredis_test.js"), CLIENT_COMMANDS),
    Case("node-redis-resp2", script("node", "node/node_redis_test.js", "2"), CLIENT_COMMANDS),
    Case("node-redis-resp3", script("node", "node/node_redis_test.js", "3"), CLIENT_COMMANDS),
]
