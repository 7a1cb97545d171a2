#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kArrayFamily({
    .name = "arrays",
    .vocabulary =
        {
            {"near", "<0..6>|<0..6>|<0..40>|<0..600>|<4080..4110>"},
            {"at", "<near>|<near>|<near>|<near>|<near>|<near>|<near>|<far>"},
            {"far", "<0..20000>|<0..9000000000000000000>|1844674407370955161<0..5>"},
            {"range", "<near> <near>|<at> <at>|0 18446744073709551614"},
            {"item", "<value>|<member>|<float>|<-99..99>.<0..99>|<huge>|230584300921369395<0..3>"},
            {"bound", "<at>|-|+"},
            {"regex",
             "m|^m<0..9>$|'^-?[0-9]+$'|'\\d\\.\\d'|'^(m|M)[0-3]'|'^.{,2}$'|'[[:upper:]]'|'\\<b'|"
             "'[\\d]'|'(m)\\1'|'(m'|'[m'|'[z-a]'|'m**'|''"},
            {"predicate", "EXACT <member>|MATCH (<member>|<text:1..2>)|GLOB <glob>"},
            {"modifier", "AND|OR|NOCASE|WITHVALUES|LIMIT <0..5>"},
        },
    .rules =
        {
            {"ARSET <key> <at> <item>{1,4}", kExact, 4},
            // Enough for a slice to become dense.
            {"ARSET <key> <near> <item>{8,80}"},
            {"ARMSET <key> (<at> <item>){1,12}", kExact, 3},
            {"ARINSERT <key> <item>{1,4}", kExact, 3},
            {"ARRING <key> (<1..8>|5|5|<0..60>|<at>) <item>{1,7}", kExact, 4},
            {"ARSEEK <key> <at>", kExact, 2},
            {"ARDEL <key> <at>{1,6}", kExact, 3},
            {"ARDELRANGE <key> (<near> <near>|<range>){1,2}", kExact, 2},
            {"DEL <key>"},
            {"ARGET <key> <at>", kExact, 2},
            {"ARMGET <key> <at>{1,5}"},
            {"ARGETRANGE <key> (<0..60> <0..60>|<4080..4110> <4080..4110>|0 1000000)", kExact, 2},
            {"ARSCAN <key> <range> [LIMIT <0..9>]", kExact, 3},
            {"ARLASTITEMS <key> <-1..30> [REV]", kExact, 3},
            {"(ARLEN|ARCOUNT|ARNEXT) <key>", kExact, 3},
            {"ARINFO <key> [FULL]", kShape},
            {"AROP <key> <range> (SUM|MIN|MAX|AND|OR|XOR|USED|MATCH <member>)", kExact, 5},
            {"ARGREP <key> <bound> <bound> <predicate> (<predicate>|<modifier>){0,4}", kExact, 4},
            // Garbled expressions are left out, since the two servers' dialects differ there.
            {"ARGREP <key> <bound> <bound> RE <regex> (<predicate>|<modifier>){0,2}", kExact, 3,
             false},
        },
});

}  // namespace
}  // namespace spillway::compat
