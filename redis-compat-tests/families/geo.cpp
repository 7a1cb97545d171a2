#include "differential/family.h"

namespace spillway::compat {
namespace {

// A distance may be rounded either way if it is within a hair of the half.
constexpr double kLastDecimal = 1e-10;
// A coordinate may be printed with another last digit, and read back as the same number.
constexpr Comparison kSameNumbers = Within(1e-17);

// Unsorted results are in Redis's order only at middle latitudes and away from the date line. So
// the family's keys hold places in one region, and `world` has them anywhere. Redis leaves the
// order of equal distances open, so places are random enough never to coincide.
const FamilyRegistration kGeoFamily({
    .name = "geo",
    .vocabulary =
        {
            {"name", "p<0..9>|p<0..9>|p<0..300>"},
            {"fraction", "<0..9><0..9><0..99999>"},
            {"place", "(10|11|12).<fraction> (44|45).<fraction>|11.2<fraction> 45.0<fraction>"},
            {"length", "<0..20>|<0..300>.<0..99>|<0..90000>"},
            {"unit", "m|km|ft|mi|KM"},
            {"center", "FROMMEMBER <name>|FROMLONLAT <place>"},
            {"shape", "BYRADIUS <length> <unit>|BYBOX <length> <length> <unit>"},
            {"selection", "[ASC|DESC] [COUNT <0..9> [ANY]]"},
            {"details", "[WITHDIST] [WITHHASH] [WITHCOORD]"},
            {"radius",
             "GEORADIUS <key> <place> <length> <unit>|"
             "GEORADIUSBYMEMBER <key> <name> <length> <unit>"},
            {"radius-ro",
             "GEORADIUS_RO <key> <place> <length> <unit>|"
             "GEORADIUSBYMEMBER_RO <key> <name> <length> <unit>"},
            {"found", "found<0..1>"},
            {"anywhere", "(<-179..179>|-179|179).<fraction> <-84..84>.<fraction>"},
            // Redis misses some of the matches of a search that comes near a pole.
            {"temperate", "(<-179..179>|-179|179).<fraction> <-50..50>.<fraction>"},
            {"far", "<1..900>|<1..2000>|<21000..25000>"},
        },
    .rules =
        {
            {"GEOADD <key> (<place> <name>){1,9}", kExact, 6},
            {"GEOADD <key> (NX|XX|CH){1,3} (<place> <name>){0,2}", kExact, 3},
            {"GEOADD <key> (<place> p<0..300>){100,200}"},
            {"DEL (<key>|<key>|<found>)"},
            {"(GEOPOS|GEOHASH) (<key>|<anykey>) (<name>|<member>){0,4}", kSameNumbers, 3},
            {"GEODIST <key> <name> <name> [<unit>]", Within(kLastDecimal), 3},
            {"GEOSEARCH <key> (<center> <shape>|<shape> <center>) <selection> <details>",
             kSameNumbers, 8},
            {"(<radius>|<radius-ro>) <details> <selection>", kSameNumbers, 6},
            {"GEOSEARCHSTORE <found> <key> <center> <shape> <selection> [STOREDIST]", kExact, 3},
            {"GEOSEARCHSTORE <key> <key> <center> <shape> <selection>"},
            {"<radius> <selection> ((STORE|STOREDIST) <found>){1,2}", kExact, 3},
            {"(GEOSEARCH <key>|GEOSEARCHSTORE <found> <key>|<radius>|<radius-ro>) "
             "(<center>|<shape>|<center>|<shape>|ANY|WITHDIST|COUNT 2|STORE <found>){1,4}",
             kExact, 4},

            {.pattern = "GEOADD world (<anywhere> <name>){1,20}", .weight = 2, .mutate = false},
            {"(GEOPOS|GEOHASH) world <name>{1,4}", kSameNumbers},
            {"GEODIST world <name> <name> <unit>", Within(kLastDecimal)},
            {.pattern = "GEOSEARCH world FROMLONLAT <temperate> "
                        "(BYRADIUS <far> km|BYBOX <1..4000> <1..4000> km) "
                        "(ASC|DESC) [COUNT <1..9>] <details>",
             .comparison = kSameNumbers,
             .weight = 4,
             .mutate = false},
            // The edges of the map, and scores that are no position.
            {.pattern =
                 "GEOADD edge (-180|180|0|180.00001) (-85.05112878|85.05112878|0|85.0511288) e ; "
                 "GEOPOS edge e ; GEOHASH edge e",
             .comparison = kSameNumbers,
             .mutate = false},
            {.pattern = "ZADD edge (<float>|<int>) e ; GEOPOS edge e ; GEOHASH edge e",
             .comparison = kSameNumbers,
             .mutate = false},
        },
});

}  // namespace
}  // namespace spillway::compat
