"""The application that Celery's worker runs. The server is both its broker and its result store."""

from celery import Celery, Task

from libraries.python.support import URL

app = Celery("tasks", broker=URL, backend=URL)
app.conf.task_acks_late = True


def times_itself(number: int) -> int:
    return number * number


def add_up(numbers: list[int]) -> int:
    return sum(numbers)


def fail_twice(task: Task) -> int:
    if task.request.retries < 2:
        raise task.retry(countdown=0.1)
    return int(task.request.retries)


def refuse(reason: str) -> None:
    raise ValueError(reason)


square = app.task(times_itself)
total = app.task(add_up)
flaky = app.task(fail_twice, bind=True)
broken = app.task(refuse)
