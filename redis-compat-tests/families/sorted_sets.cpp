#include "base/text/numbers.h"
#include "differential/family.h"

namespace spillway::compat {
namespace {

// The number of digits here depends on the set's encoding.
void NormalizeScannedScores(Reply& reply) {
  std::vector<Reply>& found = reply.elements.at(1).elements;
  for (size_t i = 1; i < found.size(); i += 2) {
    found[i].text = NumberText(ParseDouble(found[i].text).value()).view();
  }
  SortScannedPairs(reply);
}

const FamilyRegistration kSortedSetFamily({
    .name = "zsets",
    .vocabulary =
        {
            {"many", "(<-9..9> n<0..400>){100,200}|(<float> <0..400>){100,200}"},
            {"element", "<member>|<member>|<member>|n<0..400>"},
            {"bound", "<float>|'('<float>|<-5..9>|(-inf|+inf|'('-inf|'('inf)"},
            {"range", "<bound> <bound>|-inf <bound>|<bound> +inf|+inf <bound>|<bound> -inf"},
            {"timeout", "0|0|0.5|0.5|(-1|x|'')"},
            {"limit", "LIMIT (0|<-1..4>|<0..150>) (<-2..5>|<0..150>)"},
            // Ranges of members mean something only where all scores are equal.
            {"lex-key", "zsets:lex<0..1>"},
            {"lex-source", "<lex-key>|<lex-key>|<lex-key>|(<lex-key>|intruder)"},
            {"lex-bound", "'['<element>|'('<element>|-|+|('['|'('|m1|-x|'')"},
            {"stray", "''|WITHSCORES|BYSCORE|REV|LIMIT 1|LIMIT x 1"},
            {"lex-range", "<lex-bound> <lex-bound>|- <lex-bound>|+ <lex-bound>"},
            {"input", "<key>|<key>|<key>|<lex-key>|zsets:plain<0..1>"},
            {"weighting", "[WEIGHTS (<-2..4>|0.1|2.5|inf){=}] [AGGREGATE (SUM|MIN|MAX|COUNT)]"},
        },
    .rules =
        {
            {"ZADD <key> (<float> <member>){1,6}", kExact, 8},
            {"ZADD <key> (NX|XX|GT|LT|CH|INCR){1,3} (<float> <element>){1,2}", kExact, 6},
            {"ZADD <key> (<many>|<float> <text:60..70>)"},
            {"ZINCRBY <key> <float> <element>", kExact, 2},
            {"ZREM (<key>|<lex-key>) <element>{1,4}", kExact, 2},
            {"DEL (<key>|<key>|<lex-key>|zsets:plain<0..1>)", kExact, 2},
            {"ZCARD <key>"},
            {"ZSCORE <key> <element>"},
            {"ZMSCORE <key> <element>{1,4}"},
            {"(ZRANK|ZREVRANK) (<key>|<lex-key>) <element> [WITHSCORE]", kExact, 4},
            {"ZCOUNT <key> <range>", kExact, 2},
            {"(ZRANGE|ZREVRANGE) <key> <index> <index> [WITHSCORES]", kExact, 2},
            {"ZRANGE <key> <range> BYSCORE [REV] [<limit>] [WITHSCORES]", kExact, 3},
            {"(ZRANGEBYSCORE|ZREVRANGEBYSCORE) <key> <range> [WITHSCORES] [<limit>]", kExact, 3},
            {"(ZRANGE|ZREVRANGE|ZRANGEBYSCORE|ZRANGEBYLEX) <key> <index> <index> "
             "(REV|BYSCORE|BYLEX|WITHSCORES|<limit>){1,3}",
             kExact, 3},
            {"ZRANGESTORE <key> <key> (<index> <index>|<range> BYSCORE [<limit>]) [REV]", kExact,
             2},
            {"ZREMRANGEBYRANK <key> <index> <index>"},
            {"ZREMRANGEBYSCORE <key> <range>"},

            {.pattern =
                 "ZADD <lex-key> ((0 <element>){1,9}|(0 <element>){1,9}|(0 n<0..400>){100,200})",
             .weight = 2,
             .mutate = false},
            // Not mutated, which could name a key with several scores.
            {.pattern = "ZLEXCOUNT <lex-source> <lex-range>", .mutate = false},
            {.pattern = "ZRANGE <lex-source> <lex-range> BYLEX [REV] [<limit>] [[<stray>]]",
             .weight = 2,
             .mutate = false},
            {.pattern =
                 "(ZRANGEBYLEX|ZREVRANGEBYLEX) <lex-source> <lex-range> [<limit>] [[<stray>]]",
             .weight = 2,
             .mutate = false},
            {.pattern =
                 "ZRANGESTORE <key> <lex-source> <lex-range> BYLEX [REV] [<limit>] [[<stray>]]",
             .mutate = false},
            {.pattern = "ZREMRANGEBYLEX <lex-source> <lex-range> [[[<stray>]]]", .mutate = false},

            {"(ZPOPMIN|ZPOPMAX) <key> [<-1..4>]", kExact, 2},
            {"ZMPOP #<key>{1,3} (MIN|MAX) [COUNT <0..4>]", kExact, 2},
            {.pattern = "MULTI ; (BZPOPMIN|BZPOPMAX) <key>{1,3} <timeout> ; EXEC",
             .weight = 2,
             .mutate = false},
            {.pattern = "MULTI ; BZMPOP <timeout> #<key>{1,3} (MIN|MAX) [COUNT <0..4>] ; EXEC",
             .weight = 2,
             .mutate = false},
            {.pattern = "ZRANDMEMBER <key> [<-5..5> [WITHSCORES]]",
             .comparison = kShape,
             .weight = 2,
             .mutate = false},
            {.pattern = "ZRANDMEMBER (<key>|intruder) (1000|x|4611686018427387904) [WITHSCORES|x]",
             .mutate = false},
            {.pattern = "ZSCAN (<key>|intruder) 0 COUNT 100000 [MATCH <glob>]",
             .comparison = {NormalizeScannedScores},
             .mutate = false},

            {.pattern = "SADD zsets:plain<0..1> (<member>{1,6}|<0..9>{1,6}|n<0..400>{150,200})",
             .mutate = false},
            {"(ZUNION|ZINTER) #<input>{1,3} <weighting> [WITHSCORES]", kExact, 4},
            {"(ZUNIONSTORE|ZINTERSTORE) <key> #<input>{1,3} <weighting>", kExact, 2},
            {"ZDIFF #<input>{1,3} [WITHSCORES]"},
            {"ZDIFFSTORE <key> #<input>{1,3}"},
            {"ZINTERCARD #<input>{1,3} [LIMIT <-1..4>]"},
            {"(ZUNION|ZDIFF|ZINTERCARD|ZINTERSTORE <key>|ZDIFFSTORE <key>) #<input>{1,2} "
             "(WEIGHTS 2{=}|AGGREGATE MIN|WITHSCORES|LIMIT 1){1,2}"},
        },
});

}  // namespace
}  // namespace spillway::compat
