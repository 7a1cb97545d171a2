#include "command/key_spec.h"

#include <optional>
#include <utility>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {
namespace {

std::optional<int64_t> FirstIndexOf(const KeySpec& spec, Args args) {
  if (spec.keyword.empty()) return spec.index;
  for (int64_t i = spec.index; i + 1 < std::ssize(args); ++i) {
    if (EqualsIgnoreCase(args[i], spec.keyword)) return i + 1;
  }
  return std::nullopt;
}

bool VisitKeySpec(const KeySpec& spec, Args args, KeyVisitor visit) {
  const std::optional<int64_t> start = FirstIndexOf(spec, args);
  if (!start || spec.kind == KeySpec::Kind::kUnknown) return true;
  const int64_t size = std::ssize(args);
  int64_t first = *start;
  int64_t last = first + spec.last;
  if (spec.kind == KeySpec::Kind::kCounted) {
    const std::optional<int64_t> count = first < size ? ParseInteger(args[first]) : std::nullopt;
    if (!count || *count < 0 || *count >= size) return false;
    ++first;
    last = first + (*count - 1) * spec.step;
  } else if (spec.last < 0) {
    last = spec.limit == 0 ? size + spec.last : first + (size - first) / spec.limit + spec.last;
  }
  for (int64_t i = first; i <= last && i < size; i += spec.step) visit(i, spec.flags);
  return last < size;
}

}  // namespace

KeySpecs KeySpecs::FoundBy(Finder exact) && {
  finder = exact;
  return std::move(*this);
}

KeySpecs KeySpecs::ExclusiveWhen(bool (*predicate)(Args)) && {
  exclusive_when = predicate;
  return std::move(*this);
}

bool KeySpecs::ForEach(Args args, KeyVisitor visit) const {
  if (finder != nullptr) {
    finder(args, visit);
    return true;
  }
  bool well_formed = true;
  for (const KeySpec& spec : specs) well_formed &= VisitKeySpec(spec, args, visit);
  return well_formed;
}

KeySpecs operator+(KeySpecs first, const KeySpecs& second) {
  first.specs.insert(first.specs.end(), second.specs.begin(), second.specs.end());
  return first;
}

KeySpecs NoKeys() { return {}; }

KeySpecs Keys(int index, KeyFlags flags) { return KeyRange(index, index, flags); }

KeySpecs KeyRange(int first, int last, KeyFlags flags, int step) {
  return {{{.flags = flags, .index = first, .last = last < 0 ? last : last - first, .step = step}}};
}

KeySpecs CountedKeys(int index, KeyFlags flags) {
  return {{{.kind = KeySpec::Kind::kCounted, .flags = flags, .index = index}}};
}

KeySpecs KeyAfter(std::string_view keyword, int from, KeyFlags flags) {
  return {{{.flags = flags, .index = from, .keyword = keyword}}};
}

KeySpecs KeysInFirstHalfAfter(std::string_view keyword, int from, KeyFlags flags) {
  return {{{.flags = flags, .index = from, .keyword = keyword, .last = -1, .limit = 2}}};
}

KeySpecs UnknownKeys(KeyFlags flags) {
  return {{{.kind = KeySpec::Kind::kUnknown, .flags = flags}}};
}

}  // namespace spillway
