#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kStringFamily({
    .name = "strings",
    .intruder = "SADD intruder member",
    .vocabulary =
        {
            {"deadline",
             "EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"},
        },
    .rules =
        {
            {"SET <key> (<value>|<int>|<huge>)", kExact, 3},
            {"SET <key> <value> [NX|XX] [GET] [<deadline>|KEEPTTL]", kExact, 3},
            {"SET <key> <value> (NX|XX|GET|KEEPTTL|PERSIST|<deadline>){1,3}"},
            {"(SETNX|GETSET|APPEND) <key> <value>", kExact, 3},
            {"SETEX <key> <seconds> <value>"},
            {"PSETEX <key> <milliseconds> <value>"},
            {"(GET|STRLEN) <key>", kExact, 3},
            {"(GETDEL|DEL) <key>", kExact, 2},
            {"GETEX <key> (PERSIST|<deadline>|[KEEPTTL|NX|GET]){0,2}", kExact, 2},
            {"MGET <key>{1,5}"},
            {"(MSET|MSETNX) (<key> <value>){1,3}", kExact, 2},
            {"(GETRANGE|SUBSTR) <key> <index> <index>", kExact, 3},
            {"SETRANGE <key> (<-1..12>|<0..400>|536870912) (<value>|'')", kExact, 2},
            {"(INCR|DECR) <key>", kExact, 2},
            {"(INCRBY|DECRBY) <key> (<int>|<huge>)", kExact, 2},
            {"INCRBYFLOAT <key> <float>", kExact, 2},
            {"LCS <key> <key> [LEN|IDX] [IDX] [MINMATCHLEN <-1..3>] [WITHMATCHLEN]", kExact, 2},
            {"PTTL <key>", kSameTimeToLive},
        },
});

}  // namespace
}  // namespace spillway::compat
