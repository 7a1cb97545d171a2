"""Celery, with a worker of two processes."""

import unittest
from datetime import datetime, timedelta

from celery import chord, group

from libraries.python.celery_tasks import app, broken, flaky, square, total
from libraries.python.support import PATIENCE_SECONDS, connect, start_worker, wait_until


def setUpModule() -> None:
    start_worker("celery", "--app", "libraries.python.celery_tasks", "worker", "--concurrency", "2")


class CeleryTest(unittest.TestCase):
    def test_tasks_finish_and_are_acknowledged(self) -> None:
        results = group(square.s(number) for number in range(100)).delay()
        self.assertEqual(results.get(PATIENCE_SECONDS), [number**2 for number in range(100)])
        with connect() as client:
            wait_until(lambda: not client.exists("celery", "unacked", "unacked_index"))

    def test_delayed_task(self) -> None:
        due = datetime.utcnow() + timedelta(seconds=0.5)
        result = square.apply_async([3], eta=due)
        self.assertEqual(result.get(PATIENCE_SECONDS), 9)
        self.assertGreaterEqual(result.date_done, due)

    def test_retried_task(self) -> None:
        self.assertEqual(flaky.delay().get(PATIENCE_SECONDS), 2)

    def test_failed_task(self) -> None:
        self.assertRaisesRegex(ValueError, "no luck", broken.delay("no luck").get, PATIENCE_SECONDS)

    def test_chord_and_chain(self) -> None:
        workflow = chord([square.s(number) for number in range(5)], total.s()) | square.s()
        self.assertEqual(workflow.delay().get(PATIENCE_SECONDS), 900)

    def test_worker_answers_a_broadcast(self) -> None:
        wait_until(lambda: app.control.ping(limit=1))
        (statistics,) = app.control.inspect(timeout=PATIENCE_SECONDS, limit=1).stats().values()
        self.assertEqual(len(statistics["pool"]["processes"]), 2)
