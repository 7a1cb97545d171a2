#include "replication/lineage.h"

#include <algorithm>
#include <utility>

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr std::string_view kCurrentReadersWord = "replicas";
constexpr std::string_view kOldReadersWord = "old-replicas";

}  // namespace

bool IsStreamId(std::string_view id) {
  constexpr size_t kSize = 40;
  return id.size() == kSize && std::ranges::all_of(id, [](char c) { return c >= '!' && c <= '~'; });
}

bool Lineage::Shares(std::string_view other_id, int64_t offset) const {
  return other_id == id || std::ranges::any_of(formers, [&](const Former& former) {
           return former.id == other_id && offset <= former.end;
         });
}

// Redis remembers one former id. More are needed here, since each restart of a primary adds one.
void Lineage::Branch(std::string new_id, int64_t offset) {
  constexpr size_t kMostFormers = 8;
  if (formers.size() >= kMostFormers) formers.resize(kMostFormers - 1);
  formers.insert(formers.begin(), {std::exchange(id, std::move(new_id)), offset});
}

std::string Lineage::ToText() const {
  std::string text = id;
  for (const Former& former : formers) text += fmt::format(" {} {}", former.id, former.end);
  if (readers == Readers::kNone) return text;
  return fmt::format("{} {}", text,
                     readers == Readers::kSomeOld ? kOldReadersWord : kCurrentReadersWord);
}

std::optional<Lineage> Lineage::Parse(std::string_view text) {
  std::vector<std::string> words = absl::StrSplit(std::string(text), ' ');
  Lineage lineage{.id = words.front()};
  if (words.back() == kCurrentReadersWord) lineage.readers = Readers::kCurrent;
  if (words.back() == kOldReadersWord) lineage.readers = Readers::kSomeOld;
  if (lineage.readers != Readers::kNone) words.pop_back();
  if (!IsStreamId(lineage.id) || words.size() % 2 == 0) return std::nullopt;
  for (size_t i = 1; i < words.size(); i += 2) {
    const std::optional<int64_t> end = ParseInteger(words[i + 1]);
    if (!end || !IsStreamId(words[i])) return std::nullopt;
    lineage.formers.push_back({words[i], *end});
  }
  return lineage;
}

}  // namespace spillway
