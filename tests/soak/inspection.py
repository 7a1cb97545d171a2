"""Reads whole groups from a server."""

from collections.abc import Iterator, Sequence

from tests.soak.connection import Connection, ErrorReply
from tests.soak.draft import now
from tests.soak.group import Group, Sighting

PIPELINE = 50


def receive_sighting(connection: Connection, group: Group, sent_at: int) -> Sighting:
    """Its reply is the first error, if there is one."""
    replies = [connection.receive() for _ in group.inspection()]
    errors = (reply for reply in replies if isinstance(reply, ErrorReply))
    return Sighting(next(errors, replies[-1]), sent_at, now())


def inspect(connection: Connection, groups: Sequence[Group]) -> Iterator[tuple[Group, Sighting]]:
    for start in range(0, len(groups), PIPELINE):
        batch, sent_at = groups[start:start + PIPELINE], now()
        connection.send(command for group in batch for command in group.inspection())
        # All replies are read first, so that a caller may stop at any group.
        yield from [(group, receive_sighting(connection, group, sent_at)) for group in batch]
