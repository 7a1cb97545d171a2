#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kKeyFamily({
    .name = "keys",
    .vocabulary =
        {
            {"key", "keys:<0..5>|<anykey>"},
            {"key-glob", "*|keys:*|*:<0..5>|?*'[0-2]'|'[^k]'*|KEYS:*|\\keys:?|'keys:[5-3'|''"},
            {"condition", "[NX|XX|GT|LT] [[NX|XX|GT|LT]]"},
        },
    .rules =
        {
            {"SET keys:<0..5> <value> [EX <seconds>]", kExact, 6},
            {"(DEL|UNLINK) <key>{1,2}"},
            {"(EXISTS|TOUCH) <key>{1,4}"},
            {"TYPE <key>"},
            {"(RENAME|RENAMENX) <key> <key>", kExact, 2},
            {"COPY <key> <key> [REPLACE]", kExact, 2},
            {"KEYS <key-glob>", kUnordered},
            {.pattern = "SCAN 0 [MATCH <key-glob>] COUNT 10000 [TYPE (string|LIST|zset|nonsense)]",
             .comparison = kUnorderedScan,
             .mutate = false},
            {.pattern = "SCAN (x|1.5|-1|''|0 NOVALUES|18446744073709551616|0 (COUNT "
                        "[0|-1|x]|MATCH|TYPE|nonsense 1))",
             .mutate = false},
            {"RANDOMKEY", kShape},
            {"DBSIZE"},
            {"EXPIRE <key> <seconds> <condition>"},
            {"PEXPIRE <key> <milliseconds> <condition>"},
            {"EXPIREAT <key> <unix-seconds> <condition>", kExact, 2},
            {"PEXPIREAT <key> <unix-milliseconds> <condition>", kExact, 2},
            {"(TTL|PTTL) <key>", kSameTimeToLive, 2},
            {"(EXPIRETIME|PEXPIRETIME) <key>", kSameExpiryTime, 2},
            // An absolute expiry time must read back exactly, and round as in Redis.
            {.pattern = "PEXPIREAT keys:0 <unix-milliseconds> ; (EXPIRETIME|PEXPIRETIME) keys:0",
             .mutate = false},
            {"PERSIST <key>"},
            // The answers describe each server's own memory.
            {"OBJECT (ENCODING|REFCOUNT|IDLETIME|FREQ) <key>", kShape},
        },
});

}  // namespace
}  // namespace spillway::compat
