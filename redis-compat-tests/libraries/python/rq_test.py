"""RQ, with two workers and its scheduler."""

import unittest
from datetime import timedelta

from rq import Queue, Retry, Worker
from rq.command import send_shutdown_command
from rq.job import Job

from libraries.python import rq_jobs
from libraries.python.support import PATIENCE_SECONDS, URL, connect, start_worker, wait_until

WORKER = ("rq.cli", "worker", "--url", URL)


def setUpModule() -> None:
    start_worker(*WORKER, "--with-scheduler")
    start_worker(*WORKER)


def result_of(job: Job) -> object:
    wait_until(lambda: job.is_finished)
    return job.return_value()


class RqTest(unittest.TestCase):
    def setUp(self) -> None:
        self.client = self.enterContext(connect())
        self.queue = Queue(connection=self.client)

    def test_jobs_finish(self) -> None:
        jobs = [self.queue.enqueue(rq_jobs.square, number) for number in range(30)]
        self.assertEqual([result_of(job) for job in jobs], [number**2 for number in range(30)])
        finished = self.queue.finished_job_registry.get_job_ids()
        self.assertLessEqual({job.id for job in jobs}, set(finished))

    def test_delayed_job(self) -> None:
        job = self.queue.enqueue_in(timedelta(seconds=1), rq_jobs.square, 3)
        self.assertEqual(result_of(job), 9)
        self.assertEqual(self.queue.scheduled_job_registry.count, 0)

    def test_retried_job(self) -> None:
        self.assertEqual(result_of(self.queue.enqueue(rq_jobs.fail_twice, retry=Retry(max=2))), 3)

    def test_failed_job(self) -> None:
        job = self.queue.enqueue(rq_jobs.refuse, "no luck")
        wait_until(lambda: job in self.queue.failed_job_registry and job.latest_result())
        self.assertIn("ValueError: no luck", job.latest_result().exc_string)

    def test_job_waits_for_its_dependency(self) -> None:
        first = self.queue.create_job(rq_jobs.square, args=[4])
        first.save()
        second = self.queue.enqueue(rq_jobs.result_of_dependency, depends_on=first)
        self.assertTrue(second.is_deferred)
        self.queue.enqueue_job(first)
        self.assertEqual(result_of(second), 16)

    def test_worker_stops_when_told(self) -> None:
        worker = start_worker(*WORKER, "--name", "spare", "quiet")
        wait_until(lambda: self.client.pubsub_channels("rq:pubsub:spare"))
        # It subscribes before it can take the signal that the command leads to.
        wait_until(lambda: self.client.hget("rq:worker:spare", "state") == b"idle")
        self.assertIn("spare", [each.name for each in Worker.all(self.client)])
        send_shutdown_command(self.client, "spare")
        self.assertEqual(worker.wait(PATIENCE_SECONDS), 0)
        self.assertNotIn("spare", [each.name for each in Worker.all(self.client)])
