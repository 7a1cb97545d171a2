#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kHashFamily({
    .name = "hashes",
    .vocabulary =
        {
            {"field", "<member>|<member>|f<0..3>|f<0..900>"},
            {"field-value", "<text:0..8>|<int>|<float>|<bytes:0..20>|<-9..9>"},
            {"pairs", "FIELDS #(<field> <field-value>){1,3}"},
            {"ttl", "EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"},
            {"field-list", "FIELDS #<field>{1,4}|FIELDS #<field>{1,4}|FIELDS #(f<0..900>){50,300}"},
        },
    .rules =
        {
            {"(HSET|HMSET) <key> (<field> <field-value>){1,4}", kExact, 6},
            // Near each limit of the packed form.
            {"HSET <key> ((f<0..900> <int>){300,900}|<field> <text:63..66>|<text:63..66> <huge>)"},
            {"HSETNX <key> <field> <value>"},
            {"HDEL <key> (<field>{1,5}|(f<0..900>){300,900})", kExact, 3},
            {"DEL <key>"},
            {"(HGET|HEXISTS|HSTRLEN) <key> <field>", kExact, 4},
            {"HMGET <key> <field>{1,5}"},
            {"HLEN <key>"},
            {"(HKEYS|HVALS) <key>", kUnordered},
            {"HGETALL <key>", kUnorderedPairs},
            {"HINCRBY <key> <field> (<int>|<huge>)", kExact, 3},
            {"HINCRBYFLOAT <key> <field> (<float>|<float>|1e4932)", kExact, 3},
            {"HRANDFIELD <key> [(<-9..9>|<-200..200>|4611686018427387904) [WITHVALUES]]", kShape,
             2},
            {.pattern = "HRANDFIELD <key> 100000 WITHVALUES",
             .comparison = kUnorderedPairs,
             .mutate = false},
            {.pattern = "HSCAN (<key>|intruder) 0 [MATCH <glob>] COUNT 100000",
             .comparison = kUnorderedScanPairs,
             .mutate = false},
            {.pattern =
                 "HSCAN (<key>|intruder) (x|1.5|0 (COUNT [0|-1|x]|MATCH|TYPE hash|NOVALUES x))",
             .mutate = false},

            {.pattern = "HSCAN <key> 0 [MATCH <glob>] NOVALUES COUNT 100000",
             .comparison = kUnorderedScan,
             .mutate = false},
            {"HEXPIRE <key> <seconds> [NX|XX|GT|LT] <field-list>", kExact, 2},
            {"HPEXPIRE <key> <milliseconds> [NX|XX|GT|LT] <field-list>", kExact, 2},
            {"HEXPIREAT <key> (<unix-seconds>|7036874417<7..8>) [NX|XX|GT|LT] <field-list>", kExact,
             2},
            {"HPEXPIREAT <key> <unix-milliseconds> [NX|XX|GT|LT] <field-list>", kExact, 2},
            {"(HTTL|HPTTL) <key> <field-list>", kSameTimeToLive, 2},
            {"(HEXPIRETIME|HPEXPIRETIME) <key> <field-list>", kSameExpiryTime, 2},
            {"HPERSIST <key> <field-list>", kExact, 2},
            {"HEXPIREAT <key> <unix-seconds> (NX|GT|LT|<field-list>){1,3}"},
            {"HSETEX <key> [FNX|FXX] [<ttl>|KEEPTTL] <pairs>", kExact, 5},
            {"HGETEX <key> [<ttl>|PERSIST] <field-list>", kExact, 3},
            {"HGETDEL <key> <field-list>", kExact, 2},
            {"HSETEX <key> (FNX|FXX|KEEPTTL|PERSIST|<ttl>|<pairs>|<pairs>){2,4}", kExact, 2},
            {"HGETEX <key> (KEEPTTL|PERSIST|<ttl>|<field-list>){2,3}"},
        },
});

}  // namespace
}  // namespace spillway::compat
