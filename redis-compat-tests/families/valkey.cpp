// What only Valkey has. Its error texts differ from Redis's, so few of these rules are mutated.

#include "families/valkey.h"

#include <catch2/catch.hpp>

#include "differential/runner.h"

namespace spillway::compat {
namespace {

const Family kValkeyFamily = {
    .name = "valkey",
    .vocabulary =
        {
            {"small", "a|b|<1..2>|''"},
            {"hash", "hash<0..2>|hash<0..2>|hash<0..2>|intruder"},
            {"fraction", "<0..9><0..9><0..99999>"},
            {"place", "(9|10|11|12).<fraction> (43|44|45).<fraction>"},
            {"anywhere", "<-80..80>.<fraction> <-40..40>.<fraction>"},
            {"polygon", "BYPOLYGON #<place>{3,7}"},
            {"order", "(ASC|DESC) [COUNT <1..9>]"},
        },
    .rules =
        {
            {"SET <key> <small> [IFEQ <small>] [GET]", kExact, 3, false},
            {"DELIFEQ (<key>|<hash>) <small>", kExact, 2},
            {"SET <key> <bytes:0..9> ; BITCOUNT <key> <index>", kExact, 1, false},

            {"HSETEX <hash> [NX|XX] [FNX|FXX] [EXAT <5000000000..5000000003>|KEEPTTL] "
             "FIELDS #(f<0..3> <small>){1,2}",
             kExact, 4, false},
            {"HEXPIREAT <hash> <5000000000..5000000003> XX (GT|LT) FIELDS #(f<0..3>){1,3}", kExact,
             2, false},
            {"HEXPIRETIME <hash> FIELDS #(f<0..3>){1,3}", kExact, 1, false},
            {"DEL (hash<0..2>|places|scores)", kExact, 1, false},

            {"ZADD scores (<0..9> <member>){1,4}", kExact, 1, false},
            {"ZSCAN scores 0 [MATCH <glob>] NOSCORES COUNT 1000", kUnorderedScan, 1, false},
            {"(HSCAN <hash>|SCAN) 0 NOSCORES", kExact, 1, false},

            {"GEOADD places ((<place>|<place>|<anywhere>) p<0..300>){1,30}", kExact, 3, false},
            {"GEOSEARCH places <polygon> <order> [WITHHASH]", kExact, 4, false},
            {"GEOSEARCH places <polygon> ASC WITHDIST", Within(1e-7), 2, false},
            {"GEOSEARCH places BYPOLYGON #<anywhere>{3,5} <order>", kExact, 1, false},
            {"GEOSEARCHSTORE found places <polygon> <order>", kExact, 1, false},
            {"GEOSEARCH none (<polygon>|BYPOLYGON (x|<-1..4>) <place>{2,3}|FROMLONLAT <place>|"
             "BYRADIUS 1 m){1,2} <polygon>",
             kExact, 1, false},
        },
};

TEST_CASE("Random commands that only Valkey has get its replies",
          "[referees][differential][valkey]") {
  RunDifferential({kValkeyFamily}, {.reference = Reference::kValkey});
}

}  // namespace

const Family& ValkeyFamily() { return kValkeyFamily; }

}  // namespace spillway::compat
