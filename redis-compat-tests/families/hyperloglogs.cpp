#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kHyperLogLogFamily({
    .name = "hyperloglogs",
    .intruder = "(SADD intruder member|SET intruder (text|HYLL|HYLL<text:12..20>|''))",
    .vocabulary =
        {
            {"element", "<member>|<value>|<bytes:0..40>"},
        },
    .rules =
        {
            {"PFADD <key> <element>{0,5}", kExact, 8},
            // The sparse form ends at about 1,700 elements.
            {"PFADD <key> <0..99999>{20,700}", kExact, 2},
            {"PFCOUNT <key>", kExact, 4},
            {"PFCOUNT <key>{2,3}"},
            {"PFMERGE <key> <key>{0,2}", kExact, 2},
            {"GET <key>", kExact, 2},
            {"DEL <key>{1,2}", kExact, 3},
            {"EXPIRE <key> <seconds>"},
            {"PFDEBUG (ENCODING|DECODE|ENCODING|DECODE|TODENSE) <key>"},
            // Only the refusal of an argument: a run is too slow to repeat. A direct test has one.
            {.pattern = "PFSELFTEST <element>", .mutate = false},
            // Damage to the header, and runs that cover too many registers.
            {.pattern = "DEL hyperloglogs:0 ; PFADD hyperloglogs:0 <element>{0,5} ; "
                        "(APPEND hyperloglogs:0 <text:2..2>|SETRANGE hyperloglogs:0 <0..7> x) ; "
                        "(PFCOUNT|PFMERGE) [hyperloglogs:1] hyperloglogs:0 ; DEL hyperloglogs:0",
             .mutate = false},
        },
});

}  // namespace
}  // namespace spillway::compat
