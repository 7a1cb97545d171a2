#include <algorithm>

#include "differential/family.h"

namespace spillway::compat {
namespace {

// Entries are either fresh or, through IDLE or TIME, more than an hour old.
void CoarsenStreamIdleTimes(Reply& reply) {
  for (Reply& pending : reply.elements) {
    if (pending.elements.size() != 4 || pending[2].type != ':' || pending[2] == ":-1") continue;
    Reply& idle = pending.elements[2];
    idle.text = idle.integer() < 3'600'000 ? "fresh" : "old";
  }
}

// The same for the entries that XREADGROUP gives under CLAIM.
void CoarsenClaimedIdleTimes(Reply& reply) {
  CoarsenStreamIdleTimes(reply);
  for (Reply& element : reply.elements) CoarsenClaimedIdleTimes(element);
}

// The order of entries that were delivered lately depends on where a millisecond ended.
void SortClaimedEntries(Reply& reply) {
  CoarsenStreamIdleTimes(reply);
  if (!reply.elements.empty() && reply[0].elements.size() == 4) return SortElements(reply);
  for (Reply& element : reply.elements) SortClaimedEntries(element);
}

bool IsPrivateStreamField(const Reply& name) {
  return name.text.starts_with("radix-tree-") || name.text == "idle";
}

// Removes the shape of the index, and leaves of a time only whether there is one.
void DropPrivateStreamFields(Reply& reply) {
  std::vector<Reply>& fields = reply.elements;
  for (size_t i = 0; i + 1 < fields.size();) {
    if (IsPrivateStreamField(fields[i])) {
      fields.erase(fields.begin() + static_cast<int>(i), fields.begin() + static_cast<int>(i) + 2);
    } else {
      if (fields[i].text == "inactive" && fields[i + 1].integer() >= 0) fields[i + 1].text = "time";
      i += 2;
    }
  }
  for (Reply& element : fields) DropPrivateStreamFields(element);
  if (reply.type == ':' && reply.text.size() == sizeof "1700000000000" - 1) reply.text = "time";
}

// Each server words its own help.
void KeepHelpTypes(Reply& reply) {
  KeepShape(reply);
  reply.elements.erase(std::unique(reply.elements.begin(), reply.elements.end()),
                       reply.elements.end());
}

// Most entries get the ids 5-0, 5-1 and so on, so that a random id often names one.
const FamilyRegistration kStreamFamily({
    .name = "streams",
    .vocabulary =
        {
            {"id", "5-<0..4>|5-<0..9>|5-<0..30>|<0..5>-<0..3>"},
            {"bound", "<id>|<id>|'('<id>|['(']<0..6>|-|+"},
            {"fields", "name <value>|name <value>|name <int> size <int>|(<member> <value>){1,3}"},
            {"policy", "KEEPREF|DELREF|ACKED|ACKED"},
            {"threshold", "MAXLEN [=] <0..20> [KEEPREF|DELREF]|MINID [=] <id> [<policy>]"},
            // Where these stop depends on the stream's blocks.
            {"rough",
             "(MAXLEN ~ <0..20>|MINID ~ <id>) [LIMIT <0..12>] [<policy>]|MAXLEN ~ <0..20>|"
             "ACKED MAXLEN <0..20>"},
            {"trim", "<threshold>|<rough>|<rough>"},
            {"group", "g|g|g|g|readers"},
            {"consumer", "ann|bob|'a consumer with a long name'"},
            {"idle", "0|0|-5|3600000"},
            {"claiming",
             "JUSTID|FORCE|IDLE (0|-1|7200000)|TIME (1000|-1|9000000000000)|RETRYCOUNT <-1..9>|"
             "LASTID <id>"},
        },
    .rules =
        {
            {"XADD <key> 5-* <fields>", kExact, 10},
            {.pattern = "(XADD streams:0 5-* <fields> ;){5,30}", .mutate = false},
            {"XADD <key> [NOMKSTREAM] [<trim>] (5-*|5-*|<0..6>-*|<0..5>|<id>) <fields>", kExact, 6},
            {"XADD <key> (NOMKSTREAM|<trim>|KEEPREF|LIMIT <-1..1>){1,3} 5-* <fields>"},
            {"XTRIM <key> <trim>", kExact, 3},
            {"XTRIM streams:0 <rough>", kExact, 2},
            {.pattern = "CONFIG SET stream-node-max-entries (0|1|3|8|100)", .mutate = false},
            // Redis may abort if this limit changes while a stream exists. It is changed seldom, so
            // that streams can grow.
            {.pattern =
                 "XLEN <key>|XLEN <key>|XLEN <key>|XLEN <key>|"
                 "DEL streams:0 streams:1 streams:2 streams:3 streams:4 streams:5 intruder ; "
                 "CONFIG SET stream-node-max-bytes (0|<40..400>|<40..400>|4096)",
             .mutate = false},
            {"XDEL <key> <id>{1,3}", kExact, 4},
            {"XDELEX <key> [<policy>] IDS #<id>{1,3} [[[<policy>]]]", kExact, 3},
            {"XACKDEL <key> <group> [<policy>] IDS #<id>{1,3}", kExact, 3},
            {"DEL <key>", kExact, 2},
            {"XLEN <key>"},
            {"(XRANGE|XREVRANGE) <key> <bound> <bound> [COUNT <-1..9>]", kExact, 5},
            {.pattern = "XSETID <key> <id> [ENTRIESADDED <0..40>] [MAXDELETEDID <id>]",
             .weight = 2,
             .mutate = false},
            {.pattern = "XSETID <key> (6|6|nonsense) [ENTRIESADDED <-1..40>] "
                        "[MAXDELETEDID (5|7|+)] [[[NX]]]",
             .mutate = false},
            {"XREAD [COUNT <-1..5>] STREAMS <key>{1,3} (<id>|<id>|0|$|+){=}", kExact, 3},
            {"MULTI ; XREAD BLOCK 0 STREAMS <key> (<id>|$|+) ; EXEC"},
            {"XGROUP CREATE <key> <group> (0|0|$|<id>) [MKSTREAM] [ENTRIESREAD <-2..9>]", kExact,
             6},
            {"XGROUP SETID <key> <group> (0|$|-|<id>) [ENTRIESREAD <-2..9>]", kExact, 2},
            {"XGROUP DESTROY <key> <group>"},
            {"XGROUP CREATECONSUMER <key> <group> (<consumer>|spare)"},
            {"XGROUP DELCONSUMER <key> <group> (<consumer>|spare)"},
            {"XREADGROUP GROUP <group> <consumer> [COUNT <-1..5>] [[NOACK]] STREAMS <key> '>'",
             kExact, 8},
            {"XREADGROUP GROUP <group> <consumer> [COUNT <0..3>] STREAMS <key>{1,2} "
             "('>'|0|0|<id>){=}",
             kExact, 4},
            {"MULTI ; XREADGROUP GROUP <group> <consumer> BLOCK (0|100|-1) STREAMS <key> "
             "('>'|'>'|0) ; EXEC"},
            // Only released entries, and those with a TIME, are 30 years old.
            {.pattern = "XREADGROUP GROUP <group> <consumer> [COUNT <0..4>] CLAIM 1000000000000 "
                        "[[NOACK]] STREAMS <key>{1,2} ('>'|'>'|'>'|0){=}",
             .comparison = {CoarsenClaimedIdleTimes},
             .weight = 4,
             .mutate = false},
            {.pattern = "XREADGROUP GROUP <group> <consumer> CLAIM (0|3600000|-1|x) STREAMS <key> "
                        "('>'|'>'|'>'|+)",
             .comparison = {SortClaimedEntries},
             .weight = 2,
             .mutate = false},
            {"XNACK <key> <group> (SILENT|FAIL|FATAL) IDS #<id>{1,4} [[RETRYCOUNT <-1..9>]] "
             "[[FORCE]]",
             kExact, 5},
            {"(XGROUP|XINFO) HELP", {KeepHelpTypes}},
            {"XACK <key> <group> <id>{1,3}", kExact, 3},
            {.pattern = "XPENDING <key> <group>", .weight = 2, .mutate = false},
            {"XPENDING <key> <group> [IDLE <idle>] (- +|<bound> <bound>) <-1..9> [<consumer>]",
             {CoarsenStreamIdleTimes},
             4},
            {"XCLAIM <key> <group> <consumer> <idle> <id>{1,4} <claiming>{0,3}", kExact, 5},
            {"XAUTOCLAIM <key> <group> <consumer> <idle> (-|-|['(']<id>) [COUNT <0..4>] [JUSTID]",
             kExact, 4},
            {"XINFO STREAM <key> [FULL [COUNT <-1..4>]]", {DropPrivateStreamFields}, 4},
            {"XINFO GROUPS <key>", {DropPrivateStreamFields}, 4},
            {"XINFO CONSUMERS <key> <group>", {DropPrivateStreamFields}, 2},
        },
});

// Idempotent messages get their ids from the clock, unless the stream's last id lies ahead of it.
// So these streams are far in the future, where their messages also never expire.
const FamilyRegistration kProducerFamily({
    .name = "producers",
    .vocabulary =
        {
            {"ahead", "XADD producers:0 9000000000000-* f v"},
            {"message", "(p|q|'a producer with a long name') (i<0..5>|<member>)"},
            {"fields", "a 1|a 1 b 2|b 2 a 1|a 1 a 1|a1 ''|(<member> <value>){1,2}"},
            {"naming", "IDMP <message>|IDMPAUTO (p|q)"},
        },
    .rules =
        {
            {.pattern = "<ahead> ; (XADD producers:0 <naming> [[MAXLEN <0..9>]] * <fields> ;){1,8}",
             .weight = 6,
             .mutate = false},
            {.pattern = "XADD <key> (<naming>|IDMP '' i|IDMP p ''|IDMPAUTO ''){1,2} 5-(1|*) f v",
             .mutate = false},
            {.pattern = "XIDMPRECORD producers:<0..1> (<message>|<message>|'' i|p '') "
                        "(9000000000000-<0..20>|9000000000000-<0..5>|+)",
             .weight = 2,
             .mutate = false},
            {"XCFGSET producers:<0..1> (IDMP-DURATION (100|200|0)|IDMP-MAXSIZE (3|3|100|0)){0,2}"},
            {.pattern = "XINFO STREAM producers:0",
             .comparison = {DropPrivateStreamFields},
             .weight = 3},
            {"[[DEL producers:0 ;]] XLEN producers:0"},
        },
});

}  // namespace
}  // namespace spillway::compat
