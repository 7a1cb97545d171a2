#include "differential/family.h"

namespace spillway::compat {
namespace {

const FamilyRegistration kBitmapFamily({
    .name = "bitmaps",
    .intruder = "SADD intruder member",
    .vocabulary =
        {
            {"offset", "<0..20>|<0..20>|<0..200>|<0..12000>"},
            {"position", "<index>|<index>|<-200..200>|<-12000..12000>"},
            // Long stretches of one bit, which searches and counts cross a word at a time.
            {"ones", "\xff|\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"},
            {"encoding",
             "(i|u)(<1..9>|<1..63>|<1..63>|63)|i64|(i|u)<1..16>|(i|u|I|U)(0|8|64|65|08|'')"},
            {"place", "<encoding> (<offset>|<offset>|'#'<-1..20>)"},
            {"operand", "<int>|<int>|<-300..300>|<huge>|<huge>"},
            {"step", "GET <place>|(SET|INCRBY) <place> <operand>|OVERFLOW (WRAP|SAT|FAIL)"},
        },
    .rules =
        {
            {"SET <key> (<bytes:0..40>|<int>|<ones><ones>[<bytes:1..2>]|<bytes:900..1200>)", kExact,
             3},
            {"DEL <key>", kExact, 2},
            {"EXPIRE <key> <seconds>"},
            {"SETBIT <key> <offset> (0|1)", kExact, 4},
            {"GETBIT <key> (<offset>|<offset>|429496729<5..6>)", kExact, 2},
            {"BITCOUNT <key> [<position> <position> [BYTE|BIT]]", kExact, 5},
            {"BITPOS <key> (0|1) [<position> [<position> [BYTE|BIT]]]", kExact, 5},
            {"BITPOS <key> (0|1) <position> <position> BIT", kExact, 2},
            {"BITOP (AND|OR|XOR) (<key>|<key>|<anykey>) <key>{1,4}", kExact, 3},
            {"BITOP (DIFF|DIFF1|ANDOR|ONE) <key> <key>{1,5}", kExact, 3},
            {"BITOP NOT <key> <key>"},
            {"BITFIELD <key> <step>{0,4}", kExact, 5},
            {"BITFIELD <key> OVERFLOW (SAT|FAIL) (SET|INCRBY) <place> <operand>", kExact, 4},
            {"BITFIELD_RO <key> (GET <place>|GET <place>|<step>){0,3}", kExact, 2},
            {"BITFIELD <key> GET i64 429496729<0..6>"},
        },
});

}  // namespace
}  // namespace spillway::compat
