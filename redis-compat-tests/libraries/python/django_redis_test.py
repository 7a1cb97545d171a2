"""django-redis, as Django's cache and session store, and its lock."""

import unittest
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings
from django.contrib.sessions.backends.cache import SessionStore
from django.core.cache import cache
from redis.exceptions import LockNotOwnedError

from libraries.python.support import PATIENCE_SECONDS, URL, wait_until

BACKEND = {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": URL}
settings.configure(CACHES={"default": BACKEND}, SECRET_KEY="test")


def add_under_lock(times: int) -> None:
    for _ in range(times):
        with cache.lock("lock", sleep=0.001, blocking_timeout=PATIENCE_SECONDS):
            cache.set("count", cache.get("count", 0) + 1)


class DjangoRedisTest(unittest.TestCase):
    def setUp(self) -> None:
        cache.clear()

    def test_values(self) -> None:
        values = {"user:1": {"name": "Zoë", "tags": {1, 2}}, "user:2": b"\0\xff", "page": 1.5}
        cache.set_many(values)
        self.assertFalse(cache.add("page", "other"))
        self.assertEqual(cache.get_many([*values, "none"]), values)
        self.assertEqual(cache.delete_pattern("user:*"), 2)
        self.assertEqual(set(cache.iter_keys("*")), {"page"})

    def test_timeouts(self) -> None:
        cache.set("key", "value", timeout=1000)
        self.assertIn(cache.ttl("key"), range(900, 1001))
        self.assertTrue(cache.persist("key"))
        self.assertIsNone(cache.ttl("key"))
        self.assertTrue(cache.touch("key", 0.05))
        wait_until(lambda: cache.get("key") is None)

    def test_counter(self) -> None:
        self.assertRaises(ValueError, cache.incr, "count")
        cache.set("count", 40)
        self.assertEqual((cache.incr("count", 3), cache.decr("count")), (43, 42))

    def test_session(self) -> None:
        session = SessionStore()
        session["cart"] = [1, 2]
        session.save()
        key = session.session_key
        self.assertEqual(SessionStore(key)["cart"], [1, 2])
        session.flush()
        self.assertNotIn("cart", SessionStore(key))

    def test_lock_admits_one_at_a_time(self) -> None:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(add_under_lock, [50] * 4))
        self.assertEqual(cache.get("count"), 200)

    def test_lock_passes_on_when_it_expires(self) -> None:
        first, second = cache.lock("lock", timeout=0.05), cache.lock("lock", timeout=1000)
        self.assertTrue(first.acquire())
        self.assertTrue(second.acquire(blocking_timeout=PATIENCE_SECONDS))
        self.assertRaises(LockNotOwnedError, first.release)
        self.assertTrue(second.extend(1000))
        self.assertIn(cache.ttl("lock"), range(1900, 2001))
        second.release()
        self.assertFalse(second.locked())
