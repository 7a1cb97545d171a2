// ARGREP, which searches a range for text.

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/glob.h"
#include "base/text/text.h"
#include "command/arguments.h"
#include "extensions/array/commands.h"
#include "extensions/array/regex.h"

namespace spillway::arrays {
namespace {

constexpr size_t kMostPredicates = 250;
constexpr size_t kLongestRegex = 2048;

struct Predicate {
  enum class Kind : uint8_t { kExact, kSubstring, kGlob, kRegex };

  // The predicate must not move afterwards, since `glob` refers to `text`.
  absl::Status Compile(bool ignore_case) {
    if (kind == Kind::kRegex) {
      ASSIGN_OR_RETURN(regex, CompileRegex(text, ignore_case));
    } else if (ignore_case) {
      text = LowerCase(text);
    }
    if (kind == Kind::kGlob) {
      ASSIGN_OR_RETURN(glob, Glob::Parse(text));
    }
    return absl::OkStatus();
  }

  // Where case is ignored, `value` must be in lower case.
  bool Matches(std::string_view value) const {
    if (regex != nullptr) return RE2::PartialMatch({value.data(), value.size()}, *regex);
    if (glob) return glob->Matches(value);
    if (kind == Kind::kExact) return value == text;
    // Unlike string_view::find, memmem takes linear time for any needle.
    return memmem(value.data(), value.size(), text.data(), text.size()) != nullptr;
  }

  Kind kind;
  std::string text;
  std::optional<Glob> glob;
  std::unique_ptr<RE2> regex;
};

struct Search {
  bool Matches(std::string_view value) const {
    const std::string lowered = ignore_case ? LowerCase(value) : std::string();
    const auto matches = [&](const Predicate& predicate) {
      return predicate.Matches(ignore_case ? lowered : value);
    };
    return needs_all ? std::ranges::all_of(predicates, matches)
                     : std::ranges::any_of(predicates, matches);
  }

  std::vector<Predicate> predicates;
  bool needs_all = false;
  bool ignore_case = false;
  Listing listing;
};

std::optional<Predicate::Kind> TakePredicateKind(ArgumentReader& words) {
  if (words.Take("exact", 1)) return Predicate::Kind::kExact;
  if (words.Take("match", 1)) return Predicate::Kind::kSubstring;
  if (words.Take("glob", 1)) return Predicate::Kind::kGlob;
  if (words.Take("re", 1)) return Predicate::Kind::kRegex;
  return std::nullopt;
}

absl::Status TakeSearchOption(ArgumentReader& words, Search& search) {
  if (const std::optional<Predicate::Kind> kind = TakePredicateKind(words)) {
    if (search.predicates.size() == kMostPredicates)
      return Error("ERR too many predicates, maximum is {}", kMostPredicates);
    if (kind == Predicate::Kind::kRegex && words.Peek().size() > kLongestRegex)
      return Error("ERR regular expression is too long, maximum is {} bytes", kLongestRegex);
    search.predicates.push_back({*kind, std::string(words.Next())});
  } else if (words.Take("and")) {
    search.needs_all = true;
  } else if (words.Take("or")) {
    search.needs_all = false;
  } else if (words.Take("nocase")) {
    search.ignore_case = true;
  } else if (words.Take("withvalues")) {
    search.listing.with_values = true;
  } else if (words.Take("limit", 1)) {
    ASSIGN_OR_RETURN(search.listing.limit, LimitArgument(words.Next()));
  } else {
    return SyntaxError();
  }
  return absl::OkStatus();
}

// Returns nothing for "+", the highest index in use.
absl::StatusOr<std::optional<uint64_t>> BoundArgument(std::string_view text) {
  if (text == "+") return std::optional<uint64_t>();
  ASSIGN_OR_RETURN(const uint64_t index, IndexArgument(text == "-" ? "0" : text));
  return std::optional(index);
}

}  // namespace

absl::Status ArGrep(Call& call) {
  ASSIGN_OR_RETURN(const std::optional<uint64_t> from, BoundArgument(call[2]));
  ASSIGN_OR_RETURN(const std::optional<uint64_t> to, BoundArgument(call[3]));
  Search search;
  for (ArgumentReader words(call.args(4)); !words.done();)
    RETURN_IF_ERROR(TakeSearchOption(words, search));
  if (search.predicates.empty()) return SyntaxError();
  for (Predicate& predicate : search.predicates)
    RETURN_IF_ERROR(predicate.Compile(search.ignore_case));

  ASSIGN_OR_RETURN(const Array* const array, call.Find<Array>(call.key()));
  const uint64_t last = array == nullptr ? 0 : array->length() - 1;
  search.listing.range = {from.value_or(last), to.value_or(last)};
  return WriteListing(call.reply(), array, search.listing,
                      [&](std::string_view value) { return search.Matches(value); });
}

}  // namespace spillway::arrays
