// Commands on the positions of single members. A position is a score in a sorted set.

#include <optional>

#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/geo/geo_query.h"
#include "commands/sorted_set/sorted_set_writes.h"
#include "types/geo/grid.h"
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
}

}  // namespace spillway
