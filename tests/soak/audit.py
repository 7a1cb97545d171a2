"""Compares all data with the model, at a moment when nobody writes and no process is disturbed."""

import time

from tests.soak.connection import Connection
from tests.soak.draft import SOON, now
from tests.soak.fleet import Fleet
from tests.soak.inspection import inspect
from tests.soak.violation import Violation, eventually
from tests.soak.writer import Writer


def replica_lag(primary: Connection, replica: Connection) -> str | None:
    history, offset = "master_replid", "master_repl_offset"
    ahead, behind = primary.info(), replica.info()
    if behind["master_link_status"] != "up":
        return "the replica has no link"
    if ahead[history] != behind[history] or ahead[offset] != behind[offset]:
        return f"the replica is at {behind[offset]}, and the primary at {ahead[offset]}"
    return None


def audit_database(server: Connection, name: str, writer: Writer) -> None:
    where = f"at a quiet moment, the {name}'s database {writer.database}"
    server.call("SELECT", writer.database)
    live = set()
    for group, sighting in inspect(server, writer.groups):
        group.require(group.acknowledged(), sighting, where)
        live |= {key.encode() for key, value in zip(group.names, sighting.reply[::2]) if value}
    if strays := live.symmetric_difference(server.call("KEYS", "*")):
        raise Violation(f"{where}: KEYS is wrong about {sorted(strays)[:10]}")
    if (size := server.call("DBSIZE")) != len(live):
        raise Violation(f"{where}: DBSIZE is {size}, and should be {len(live)}")


def audit(fleet: Fleet, writers: list[Writer]) -> None:
    all_expired_at = now() + SOON
    with fleet.primary.session() as primary, fleet.replica.session() as replica:
        for writer in writers:
            primary.call("SELECT", writer.database)
            writer.resolve_doubts(primary)
        time.sleep(max(0, all_expired_at - now()) / 1000)
        for writer in writers:
            audit_database(primary, "primary", writer)
        eventually(lambda: replica_lag(primary, replica))
        for writer in writers:
            audit_database(replica, "replica", writer)
            for group in writer.groups:
                group.forget_history()
