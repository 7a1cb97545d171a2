#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kStringFamily({
    .name = "strings",
    .intruder = "SADD intruder member",
    .vocabulary =
        {
            {"expiry",
             "EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"},
            {"small", "abc|12|''"},
            // Those of the three small values, and one of none.
            {"digest", "78af5f94892f3950|7ECD2E572C949F74|2d06800538d394c2|zzzzzzzzzzzzzzzz"},
            {"condition", "(IFEQ|IFNE) <small>|(IFDEQ|IFDNE) <digest>"},
            {"bounds", "[LBOUND (<-9..9>|<huge>)] [UBOUND (<-9..30>|<huge>)] [SATURATE]"},
            {"counter-ttl", "[PERSIST|<expiry> [ENX]]"},
        },
    .rules =
        {
            {"SET <key> (<value>|<int>|<huge>)", kExact, 3},
            {"SET <key> <value> [NX|XX] [GET] [<expiry>|KEEPTTL]", kExact, 3},
            {"SET <key> <value> (NX|XX|GET|KEEPTTL|PERSIST|<expiry>){1,3}"},
            {"(SETNX|GETSET|APPEND) <key> <value>", kExact, 3},
            {"SETEX <key> <seconds> <value>"},
            {"PSETEX <key> <milliseconds> <value>"},
            {"(GET|STRLEN) <key>", kExact, 3},
            {"(GETDEL|DEL) <key>", kExact, 2},
            {"GETEX <key> (PERSIST|<expiry>|[KEEPTTL|NX|GET]){0,2}", kExact, 2},
            {"MGET <key>{1,5}"},
            {"(MSET|MSETNX) (<key> <value>){1,3}", kExact, 2},
            {"(GETRANGE|SUBSTR) <key> <index> <index>", kExact, 3},
            {"SETRANGE <key> (<-1..12>|<0..400>|536870912) (<value>|'')", kExact, 2},
            {"(INCR|DECR) <key>", kExact, 2},
            {"(INCRBY|DECRBY) <key> (<int>|<huge>)", kExact, 2},
            {"INCRBYFLOAT <key> <float>", kExact, 2},
            {"LCS <key> <key> [LEN|IDX] [IDX] [MINMATCHLEN <-1..3>] [WITHMATCHLEN]", kExact, 2},
            {"SET <key> <small> [<condition>] [GET] [<expiry>|KEEPTTL]", kExact, 4},
            {"SET <key> <small> (NX|XX|<condition>){2,3}"},
            {"DELEX (<key>|<key>|<anykey>) [<condition>|<condition>]", kExact, 2},
            {"DIGEST <key>"},
            {"MSETEX #(<key> <value>){1,3} (NX|XX|KEEPTTL|<expiry>){0,2}", kExact, 2},
            {"INCREX <key> [BYINT (<int>|<huge>)] <bounds> <counter-ttl>", kExact, 4},
            {"INCREX <key> BYFLOAT <float> [LBOUND <float>] [UBOUND <float>] [SATURATE] "
             "<counter-ttl>",
             kExact, 2},
            {"INCREX <key> (BYINT 2|BYFLOAT 0.5|ENX|PERSIST|<expiry>|<bounds>){1,3}"},
            {"PTTL <key>", kSameTimeToLive},
        },
});

}  // namespace
}  // namespace spillway::compat
