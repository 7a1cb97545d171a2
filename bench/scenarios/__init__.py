"""Every scenario, in the order in which they run. A new figure needs a scenario and a line here."""

from bench.scenarios import (
    append_only,
    bullmq,
    cache,
    collections,
    dump,
    embedded,
    expiry,
    memory,
    remote,
    replica,
    restart,
    scripts,
    sorted_set,
    spill,
    strings,
)

SCENARIOS = [
    strings.SCENARIO,
    memory.STRINGS,
    cache.SCENARIO,
    expiry.SCENARIO,
    collections.SCENARIO,
    sorted_set.SCENARIO,
    memory.SMALL_COLLECTIONS,
    scripts.SCENARIO,
    bullmq.SCENARIO,
    append_only.SCENARIO,
    restart.SCENARIO,
    dump.LOADING,
    dump.SAVING,
    replica.SCENARIO,
    spill.SCENARIO,
    remote.SCENARIO,
    embedded.SCENARIO,
]
