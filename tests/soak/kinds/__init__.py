"""The model of each type."""

from tests.soak.kinds.hashes import HASH
from tests.soak.kinds.lists import LIST
from tests.soak.kinds.sets import SET
from tests.soak.kinds.sorted_sets import SORTED_SET
from tests.soak.kinds.streams import STREAM
from tests.soak.kinds.strings import COUNTER, STRING

KINDS = (STRING, STRING, COUNTER, LIST, HASH, SET, SORTED_SET, STREAM)
