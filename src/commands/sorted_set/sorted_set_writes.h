// The two ways in which commands fill a sorted set. Both write the reply.

#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include <absl/container/inlined_vector.h>
#include <absl/functional/function_ref.h>

#include "command/call.h"
#include "resp/reply_writer.h"
#include "types/sorted_set/scores.h"

namespace spillway {

// The arguments of ZADD or GEOADD. All are parsed first, so that one bad number changes nothing.
struct ScoredAdditions {
  // Takes NX, XX or CH.
  bool TakeOption(ArgumentReader& words);

  AddRules rules;
  bool counts_updates = false;
  absl::InlinedVector<std::pair<std::string_view, double>, 8> members;
};

absl::Status AddToSortedSet(Call& call, const ScoredAdditions& additions);

// Replaces the value of `key` with the `count` members that `for_each` visits, which it may take
// from that value.
absl::Status StoreSortedSet(Call& call, Key key, std::string_view event, size_t count,
                            absl::FunctionRef<void(ScoreVisitor)> for_each);

// Writes an array of a sorted set's members. It serves as the set's visitor.
class ScoredReply {
 public:
  enum class Layout : uint8_t {
    kMembers,  // without scores
    kFlat,     // members and scores alternate
    kPairs,    // each member is in an array with its score
  };

  // The layout of the commands that have a WITHSCORES option.
  static Layout Usual(const ReplyWriter& reply, bool with_scores) {
    if (!with_scores) return Layout::kMembers;
    return reply.resp3() ? Layout::kPairs : Layout::kFlat;
  }

  ScoredReply(ReplyWriter& reply, size_t count, Layout layout) : reply_(reply), layout_(layout) {
    reply.Array(layout == Layout::kFlat ? 2 * count : count);
  }

  void operator()(std::string_view member, double score) const {
    if (layout_ == Layout::kPairs) reply_.Array(2);
    reply_.Bulk(member);
    if (layout_ != Layout::kMembers) reply_.Double(score);
  }

 private:
  ReplyWriter& reply_;
  Layout layout_;
};

}  // namespace spillway
