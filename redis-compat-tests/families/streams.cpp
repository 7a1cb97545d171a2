#include <algorithm>

#include "differential/family.h"

namespace spillway::compat {
namespace {

// Entries are either fresh or, through IDLE or TIME, more than an hour old.
void CoarsenStreamIdleTimes(Reply& reply) {
  for (Reply& pending : reply.elements) {
    if (pending.elements.size() != 4 || pending[2].type != ':') continue;
    Reply& idle = pending.elements[2];
    idle.text = idle.integer() < 3'600'000 ? "fresh" : "old";
  }
}

bool IsPrivateStreamField(const Reply& name, const Reply& value) {
  return name.text.starts_with("radix-tree-") || name.text == "seen-time" ||
         name.text == "active-time" || name.text == "idle" || name.text == "inactive" ||
         (name.text == "consumers" && value.type == ':');
}

// Removes times and the shape of the index.
void DropPrivateStreamFields(Reply& reply) {
  std::vector<Reply>& fields = reply.elements;
  for (size_t i = 0; i + 1 < fields.size();) {
    if (IsPrivateStreamField(fields[i], fields[i + 1])) {
      fields.erase(fields.begin() + static_cast<int>(i), fields.begin() + static_cast<int>(i) + 2);
    } else {
      i += 2;
    }
  }
  for (Reply& element : fields) DropPrivateStreamFields(element);
  if (reply.type == ':' && reply.integer() > 1'000'000'000'000) reply.text = "time";
}

// Before 7.2, a consumer that has asked for entries and got none may not exist.
void DropIdleStreamConsumers(Reply& reply) {
  std::erase_if(reply.elements, [](const Reply& element) {
    return element.elements.size() == 6 && element[2].text == "pel-count" && element[3] == ":0";
  });
  for (Reply& element : reply.elements) DropIdleStreamConsumers(element);
}

void NormalizeStreamInfo(Reply& reply) {
  DropPrivateStreamFields(reply);
  DropIdleStreamConsumers(reply);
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
            {"threshold", "MAXLEN <0..20>|MAXLEN = <0..20>|MINID [=] <id>"},
            {"rough", "(MAXLEN ~ <0..20>|MINID ~ <id>) [LIMIT <0..12>]"},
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
            {"XADD <key> (NOMKSTREAM|<trim>|LIMIT <-1..1>){1,3} 5-* <fields>"},
            {"XTRIM <key> <trim>", kExact, 3},
            {"XTRIM streams:0 <rough>", kExact, 2},
            {.pattern = "CONFIG SET stream-node-max-entries (0|1|3|8|100)", .mutate = false},
            {.pattern = "CONFIG SET stream-node-max-bytes (0|<40..400>|<40..400>|4096)",
             .mutate = false},
            {"XDEL <key> <id>{1,3}", kExact, 4},
            {"DEL <key>", kExact, 2},
            {"XLEN <key>"},
            {"(XRANGE|XREVRANGE) <key> <bound> <bound> [COUNT <-1..9>]", kExact, 5},
            {.pattern = "XSETID <key> <id> [ENTRIESADDED <0..40>] [MAXDELETEDID <id>]",
             .weight = 2,
             .mutate = false},
            {.pattern = "XSETID <key> (6|6|nonsense) [ENTRIESADDED <-1..40>] "
                        "[MAXDELETEDID (5|7|+)] [[[NX]]]",
             .mutate = false},
            {"XREAD [COUNT <-1..5>] STREAMS <key>{1,3} (<id>|<id>|0|$){=}", kExact, 3},
            {"MULTI ; XREAD BLOCK 0 STREAMS <key> (<id>|$) ; EXEC"},
            {"XGROUP CREATE <key> <group> (0|0|$|<id>) [MKSTREAM] [ENTRIESREAD <-2..9>]", kExact,
             6},
            {"XGROUP SETID <key> <group> (0|$|-|<id>) [ENTRIESREAD <-2..9>]", kExact, 2},
            {"XGROUP DESTROY <key> <group>"},
            {.pattern = "XGROUP CREATECONSUMER <key> <group> spare", .mutate = false},
            {"XGROUP CREATECONSUMER <key> <group> <consumer>", kShape},
            {"XGROUP DELCONSUMER <key> <group> (<consumer>|spare)"},
            {"XREADGROUP GROUP <group> <consumer> [COUNT <-1..5>] [[NOACK]] STREAMS <key> '>'",
             kExact, 8},
            {"XREADGROUP GROUP <group> <consumer> [COUNT <0..3>] STREAMS <key>{1,2} "
             "('>'|0|0|<id>){=}",
             kExact, 4},
            {"MULTI ; XREADGROUP GROUP <group> <consumer> BLOCK (0|100|-1) STREAMS <key> "
             "('>'|'>'|0) ; EXEC"},
            {"(XGROUP|XINFO) HELP", {KeepHelpTypes}},
            {"XACK <key> <group> <id>{1,3}", kExact, 3},
            {.pattern = "XPENDING <key> <group>", .weight = 2, .mutate = false},
            {"XPENDING <key> <group> [IDLE <idle>] (- +|<bound> <bound>) <-1..9> [<consumer>]",
             {CoarsenStreamIdleTimes},
             4},
            {"XCLAIM <key> <group> <consumer> <idle> <id>{1,4} <claiming>{0,3}", kExact, 5},
            {"XAUTOCLAIM <key> <group> <consumer> <idle> (-|-|['(']<id>) [COUNT <0..4>] [JUSTID]",
             kExact, 4},
            {"XINFO STREAM <key> [FULL [COUNT <-1..4>]]", {NormalizeStreamInfo}, 4},
            {"XINFO GROUPS <key>", {DropPrivateStreamFields}, 4},
            {"XINFO CONSUMERS <key> <group>", {DropPrivateStreamFields}, 2},
        },
});

}  // namespace
}  // namespace spillway::compat
