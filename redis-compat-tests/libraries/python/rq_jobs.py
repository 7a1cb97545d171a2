"""The jobs that RQ's workers run."""

from rq import get_current_job


def square(number: int) -> int:
    return number * number


def result_of_dependency() -> int:
    return int(get_current_job().dependency.return_value())


def fail_twice() -> int:
    attempt = int(get_current_job().connection.incr("attempts"))
    if attempt <= 2:
        raise ValueError("not yet")
    return attempt


def refuse(reason: str) -> None:
    raise ValueError(reason)
