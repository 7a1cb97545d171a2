// Commands that store, read and search positions. A position is a member's score in a sorted set.

#include <optional>
#include <vector>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/geo/geo_query.h"
#include "commands/sorted_set/sorted_set_writes.h"
#include "types/geo/grid.h"
#include "types/geo/search.h"
#include "types/sorted_set/sorted_set.h"

namespace spillway {
namespace {

std::optional<GeoPoint> PositionIn(const SortedSet* set, std::string_view member) {
  const std::optional<double> score = set != nullptr ? set->Score(member) : std::nullopt;
  return score ? std::optional(PointOfScore(*score)) : std::nullopt;
}

absl::Status GeoAdd(Call& call) {
  ScoredAdditions additions;
  ArgumentReader words(call.args(2));
  while (additions.TakeOption(words)) {
  }
  if (words.done() || words.rest().size() % 3 != 0) return SyntaxError();
  if (additions.rules.only_new && additions.rules.only_existing) return SyntaxError();
  while (!words.done()) {
    ASSIGN_OR_RETURN(const GeoPoint point, TakeGeoPoint(words));
    additions.members.emplace_back(words.Next(), ScoreOfPoint(point));
  }
  return AddToSortedSet(call, additions);
}

absl::Status GeoDist(Call& call) {
  if (call.size() > 5) return SyntaxError();
  ASSIGN_OR_RETURN(const double unit, MetersPerUnit(call.size() == 5 ? call[4] : "m"));
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key()));
  const std::optional<GeoPoint> from = PositionIn(set, call[2]);
  const std::optional<GeoPoint> to = PositionIn(set, call[3]);
  if (!from || !to) return call.reply().Null();
  return WriteGeoDistance(call.reply(), MetersBetween(*from, *to) / unit);
}

absl::Status GeoHash(Call& call) {
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key()));
  call.reply().Array(call.args(2).size());
  for (const std::string_view member : call.args(2)) {
    const std::optional<GeoPoint> point = PositionIn(set, member);
    point ? call.reply().Bulk(GeohashOf(*point)) : call.reply().Null();
  }
  return absl::OkStatus();
}

absl::Status GeoPos(Call& call) {
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key()));
  call.reply().Array(call.args(2).size());
  for (const std::string_view member : call.args(2)) {
    const std::optional<GeoPoint> point = PositionIn(set, member);
    point ? WriteGeoPoint(call.reply(), *point) : call.reply().NullArray();
  }
  return absl::OkStatus();
}

void WriteGeoMatch(ReplyWriter& reply, const GeoQuery& query, const GeoMatch& match) {
  if (query.detail_count() > 0) reply.Array(1 + query.detail_count());
  reply.Bulk(match.member);
  if (query.with_distance) WriteGeoDistance(reply, match.meters / query.meters_per_unit);
  if (query.with_score) reply.Integer(static_cast<int64_t>(match.score));
  if (query.with_point) WriteGeoPoint(reply, PointOfScore(match.score));
}

template <GeoDialect::Area kArea>
absl::Status GeoSearch(Call& call) {
  const GeoDialect dialect{.area = kArea, .may_store = call.command().has(kWrite)};
  ASSIGN_OR_RETURN(const SortedSet* set, call.Find<SortedSet>(call.key(dialect.source_index())));
  ASSIGN_OR_RETURN(const GeoQuery query, GeoQuery::Parse(call.args(), dialect, set));
  std::vector<GeoMatch> matches;
  if (set != nullptr) matches = SearchArea(*set, query.center, query.shape, query.selection);

  if (!query.destination) {
    call.reply().Array(matches.size());
    for (const GeoMatch& match : matches) WriteGeoMatch(call.reply(), query, match);
    return absl::OkStatus();
  }
  const std::string_view event = dialect.always_stores() ? "geosearchstore" : "georadiusstore";
  return StoreSortedSet(call, *query.destination, event, matches.size(), [&](ScoreVisitor add) {
    for (const auto& [member, score, meters] : matches) {
      add(member, query.stores_distances ? meters / query.meters_per_unit : score);
    }
  });
}

// Finds the keys of GEORADIUS. Key specifications find only the first STORE or STOREDIST, but the
// last is the one that counts.
template <int kFirstOption>
void FindGeoRadiusKeys(Args args, KeyVisitor visit) {
  visit(1, kReads);
  for (ArgumentReader options(args.subspan(kFirstOption)); !options.done(); options.Next()) {
    if (options.Take("store", 1) || options.Take("storedist", 1)) {
      visit(args.size() - options.rest().size(), kOverwrites);
    }
  }
}

template <int kFirstOption>
KeySpecs GeoRadiusKeys() {
  return (Keys(1, kReads) + KeyAfter("STORE", kFirstOption, kOverwrites) +
          KeyAfter("STOREDIST", kFirstOption, kOverwrites))
      .FoundBy(FindGeoRadiusKeys<kFirstOption>);
}

}  // namespace

void AddGeoCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kGeo, {
    {"geoadd", GeoAdd, Arity(-5), kWrite | kDenyOom, Keys(1, kUpdates),
     "key [NX | XX] [CH] longitude latitude member [longitude latitude member ...]",
     "Puts members on the map, or moves them."},
    {"geodist", GeoDist, Arity(-4), kReadOnly, Keys(1, kReads),
     "key member1 member2 [M | KM | FT | MI]", "Measures how far apart two members are."},
    {"geohash", GeoHash, Arity(-2), kReadOnly, Keys(1, kReads), "key [member [member ...]]",
     "Tells where members are, in Geohash notation."},
    {"geopos", GeoPos, Arity(-2), kReadOnly, Keys(1, kReads), "key [member [member ...]]",
     "Tells where members are, in degrees."},
  });
  // clang-format on

  using enum GeoDialect::Area;
  constexpr CommandFlags kStores = kWrite | kDenyOom;
  // clang-format off
  table.Add(Group::kGeo, {
    {"geosearch", GeoSearch<kInOptions>, Arity(-7), kReadOnly, Keys(1, kReads),
     "key [FROMMEMBER member | FROMLONLAT longitude latitude] "
     "<BYRADIUS radius <M | KM | FT | MI> | BYBOX width height <M | KM | FT | MI> | "
     "BYPOLYGON num-vertices longitude latitude [longitude latitude ...]> "
     "[ASC | DESC] [COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
     "Finds the members within a circle, a box or a polygon."},
    {"geosearchstore", GeoSearch<kInOptions>, Arity(-8), kStores,
     Keys(1, kOverwrites) + Keys(2, kReads),
     "destination source [FROMMEMBER member | FROMLONLAT longitude latitude] "
     "<BYRADIUS radius <M | KM | FT | MI> | BYBOX width height <M | KM | FT | MI> | "
     "BYPOLYGON num-vertices longitude latitude [longitude latitude ...]> "
     "[ASC | DESC] [COUNT count [ANY]] [STOREDIST]",
     "Stores the members within a circle, a box or a polygon."},
    {"georadius", GeoSearch<kAroundPoint>, Arity(-6), kStores, GeoRadiusKeys<6>(),
     "key longitude latitude radius <M | KM | FT | MI> [WITHCOORD] [WITHDIST] [WITHHASH] "
     "[COUNT count [ANY]] [ASC | DESC] [STORE key | STOREDIST key]",
     "Finds or stores the members near a point."},
    {"georadius_ro", GeoSearch<kAroundPoint>, Arity(-6), kReadOnly, Keys(1, kReads),
     "key longitude latitude radius <M | KM | FT | MI> [WITHCOORD] [WITHDIST] [WITHHASH] "
     "[COUNT count [ANY]] [ASC | DESC]",
     "Finds the members near a point."},
    {"georadiusbymember", GeoSearch<kAroundMember>, Arity(-5), kStores, GeoRadiusKeys<5>(),
     "key member radius <M | KM | FT | MI> [WITHCOORD] [WITHDIST] [WITHHASH] "
     "[COUNT count [ANY]] [ASC | DESC] [STORE key | STOREDIST key]",
     "Finds or stores the members near a member."},
    {"georadiusbymember_ro", GeoSearch<kAroundMember>, Arity(-5), kReadOnly, Keys(1, kReads),
     "key member radius <M | KM | FT | MI> [WITHCOORD] [WITHDIST] [WITHHASH] "
     "[COUNT count [ANY]] [ASC | DESC]",
     "Finds the members near a member."},
  });
  // clang-format on
}

}  // namespace spillway
