// The commands that one connection cannot compare with Redis's: pub/sub, tracking, and those that
// block.

#include "differential/crowd.h"

#include <catch2/catch.hpp>

namespace spillway::compat {
namespace {

TEST_CASE("Random subscribers get Redis's messages", "[referees][differential][crowd][pubsub]") {
  const CrowdRules rules = {
      .vocabulary =
          {
              {"channel", "news.<0..2>|news.<0..2>|other|(''|'a b'|news.*|\xff\r\n)"},
              {"pattern", "*|news.*|news.'[01]'|?ther|news.<0..2>|'[^n]'*|news.\\*"},
              {"join", "(SUBSCRIBE|SSUBSCRIBE) <channel>{0,3}|PSUBSCRIBE <pattern>{0,2}"},
              {"leave",
               "(UNSUBSCRIBE|SUNSUBSCRIBE) [<channel>{1,2}]|PUNSUBSCRIBE [<pattern>{1,2}]"},
              {"publish", "(PUBLISH|PUBLISH|SPUBLISH) <channel> (<bytes:0..20>|<text:1..3000>)"},
              {"inspect",
               "PUBSUB ((CHANNELS|SHARDCHANNELS) [<pattern>]|"
               "(NUMSUB|SHARDNUMSUB) <channel>{0,3}|NUMPAT)"},
              {"other", "PING [hello]|GET key|PUBLISH <channel>|PUBSUB (nonsense|NUMPAT 1)|RESET"},
              {"leave-all", "UNSUBSCRIBE ; PUNSUBSCRIBE ; SUNSUBSCRIBE"},
          },
      .prompt = "<join>|<join>|<leave>|<leave-all>|<publish>|<publish>|<publish>|<inspect>|<other>",
  };
  RunCrowd(rules, GENERATE(false, true));
}

// Spillway forgets what was read while no client tracks, so the bystander always does.
TEST_CASE("Random tracking clients get Redis's invalidations",
          "[referees][differential][crowd][tracking]") {
  const CrowdRules rules = {
      .vocabulary =
          {
              {"key", "(a|ab|b)<0..1>"},
              {"mode", "[OPTIN|OPTOUT]|BCAST [PREFIX (a|ab|b) [PREFIX (a1|b1)]]"},
              {"track",
               "[CLIENT TRACKING off ;] CLIENT TRACKING on <mode> [NOLOOP] [REDIRECT <0..5>]"},
              {"listen",
               "UNSUBSCRIBE __redis__:invalidate|(SUBSCRIBE|UNSUBSCRIBE) __redis__:invalidate"},
              {"read",
               "(GET|TTL|TYPE|LLEN|HLEN|SCARD|ZCARD|XLEN|STRLEN) <key>|(MGET|EXISTS) <key>{1,3}|"
               "ZUNION 2 <key> <key>|LCS <key> <key>|GET"},
              {"write",
               "SET <key> <0..9> [NX|XX|GET]|MSET <key> 1 <key> 2|DEL <key>{1,2}|INCR <key>|"
               "(RPUSH|SADD|SREM|APPEND) <key> x|LPOP <key>|HSET <key> f v|ZADD <key> 1 m|"
               "(RENAME|COPY|RPOPLPUSH|SUNIONSTORE) <key> <key>|MOVE <key> <0..1>|"
               "EXPIRE <key> 0|(GETDEL|GETEX|PERSIST) <key>|XADD <key> 1-* f v"},
              {"choice", "CLIENT CACHING (yes|no)"},
              {"step", "<read>|<read>|<write>|<choice>"},
              {"rare", "<track>|<track>|<track>|<listen>|(FLUSHDB|FLUSHALL|SELECT <0..1>)"},
          },
      .prompt =
          "<rare>|<write>|<read>|<choice> ; <read>|<step> ; <read>|"
          "[<choice> ;] MULTI ; <step> ; <step> ; <step> ; (EXEC|EXEC|DISCARD)",
      .bystander = "CLIENT TRACKING on",
  };
  RunCrowd(rules, GENERATE(false, true));
}

TEST_CASE("Random blocked clients are served as in Redis",
          "[referees][differential][crowd][blocking]") {
  const CrowdRules rules = {
      .vocabulary =
          {
              {"list", "l<0..2>"},
              {"lists", "<list>|l0 l1|l1 l2|l0 l0 l2|l0 l1 l2"},
              {"route", "l0 l1|l1 l2|l2 l2"},
              {"end", "LEFT|RIGHT"},
              {"zset", "z<0..1>"},
              {"stream", "s<0..1>"},
              {"long", "0|0|1000|999.5"},
              {"list-change",
               "(LPUSH|RPUSH) <list> <text:1..3>{1,3}|(LPUSH|RPUSH) <list> <text:1..3>|"
               "LMOVE <route> <end> <end>|DEL <list>|"
               "MULTI ; RPUSH l0 a b ; (DEL l0|LPOP l0|LPUSH l0 c) ; EXEC"},
              {"zset-change",
               "ZADD <zset> (<0..9> <text:1..2>){1,3}|ZINCRBY <zset> 1 m|DEL <zset>|"
               "ZUNIONSTORE z0 1 z1"},
              {"stream-change",
               "XADD <stream> 5-* f <text:1..3>|XADD <stream> 5-* f v ; XTRIM <stream> MAXLEN 5|"
               "XGROUP CREATE <stream> g<0..1> $ MKSTREAM"},
              {"look",
               "LRANGE <list> 0 -1|ZRANGE <zset> 0 -1 WITHSCORES|XPENDING <stream> g<0..1>"},
              {"brief", "(BLPOP|BZPOPMIN) none 0.001|XREAD BLOCK 1 STREAMS none $|BRPOP l0 (-1|x)"},
              {"list-wait",
               "(BLPOP|BRPOP) <lists> <long>|BLMOVE <route> <end> <end> <long>|"
               "BRPOPLPUSH <route> <long>|BLMPOP <long> (1 <list>|2 l0 l2) <end> [COUNT <1..3>]"},
              {"zset-wait",
               "(BZPOPMIN|BZPOPMAX) <zset>{1,2} <long>|"
               "BZMPOP <long> #<zset>{1,2} (MIN|MAX) [COUNT <1..3>]"},
              {"stream-wait",
               "XREAD [COUNT 2] BLOCK 0 STREAMS (<stream> ($|5-<0..90>)|s0 s1 $ $)|"
               "XREADGROUP GROUP g<0..1> c<0..2> [COUNT 2] BLOCK 0 [[NOACK]] "
               "STREAMS (<stream> '>'|s0 s1 '>' '>')"},
          },
      .prompt = "<list-change>|<list-change>|<zset-change>|<stream-change>|(<look>|<look>|<brief>)",
      .blocking = "<list-wait>|<list-wait>|<zset-wait>|<stream-wait>",
  };
  RunCrowd(rules, GENERATE(false, true));
}

}  // namespace
}  // namespace spillway::compat
