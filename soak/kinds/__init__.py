"""The model of each type."""

from soak.kinds.hashes import HASH
from soak.kinds.lists import LIST
from soak.kinds.sets import SET
from soak.kinds.sorted_sets import SORTED_SET
from soak.kinds.streams import STREAM
from soak.kinds.strings import COUNTER, STRING

KINDS = (STRING, STRING, COUNTER, LIST, HASH, SET, SORTED_SET, STREAM)
