#include "types/set/encodings.h"

#include <optional>
#include <utility>

#include "base/status.h"
#include "base/text/numbers.h"
#include "types/sampling.h"

namespace spillway {

bool IntegerMembers::Contains(std::string_view member) const {
  const std::optional<int64_t> number = ParseInteger(member);
  return number && numbers_.Contains(*number);
}

void IntegerMembers::ForEach(MemberVisitor visit) const {
  for (size_t i = 0; i < size(); ++i) visit(NumberText(numbers_[i]).view());
}

void IntegerMembers::Sample(const Sampling& sampling, MemberVisitor visit) const {
  SampleIndices(size(), sampling, [&](size_t i) { visit(NumberText(numbers_[i]).view()); });
}

bool IntegerMembers::HasRoomFor(std::string_view member, const PackingLimits& limits) const {
  return std::cmp_less(size(), limits.set_max_intset_entries.get()) &&
         size() < IntegerSet::kMaxSize && ParseInteger(member);
}

bool IntegerMembers::Add(std::string_view member) {
  const std::optional<int64_t> number = ParseInteger(member);
  SPILLWAY_CHECK(number);
  return numbers_.Add(*number);
}

bool IntegerMembers::Remove(std::string_view member) {
  const std::optional<int64_t> number = ParseInteger(member);
  return number && numbers_.Remove(*number);
}

void PackedMembers::ForEach(MemberVisitor visit) const {
  for (const std::string_view member : members_) visit(member);
}

void PackedMembers::Sample(const Sampling& sampling, MemberVisitor visit) const {
  SamplePacked(members_, 1, sampling,
               [&](PackedList::Position at) { visit(members_.At(at).view()); });
}

bool PackedMembers::HasRoomFor(std::string_view member, const PackingLimits& limits) const {
  return std::cmp_less(size(), limits.set_max_listpack_entries.get()) &&
         std::cmp_less_equal(member.size(), limits.set_max_listpack_value.get()) &&
         members_.item_bytes() + member.size() < PackedList::kMaxItemBytes / 2;
}

bool PackedMembers::Add(std::string_view member) {
  if (Contains(member)) return false;
  members_.PushBack(member);
  return true;
}

bool PackedMembers::Remove(std::string_view member) {
  const std::optional<PackedList::Position> at = members_.Find(member);
  if (at) members_.Erase(*at);
  return at.has_value();
}

void PackedMembers::CheckInvariants() const {
  members_.CheckInvariants();
  for (auto at = PackedList::kFirst; at != members_.past_last(); at = members_.Next(at)) {
    SPILLWAY_CHECK(members_.Find(members_.At(at).view()) == at);
  }
}

void MemberTable::ForEach(MemberVisitor visit) const {
  nodes_.ForEach([&](Node node) { visit(node.name()); });
}

uint64_t MemberTable::Scan(uint64_t cursor, MemberVisitor visit) const {
  return nodes_.Scan(cursor, [&](Node node) { visit(node.name()); });
}

void MemberTable::Sample(const Sampling& sampling, MemberVisitor visit) const {
  SampleNodes(nodes_, sampling, [&](Node node) { visit(node.name()); });
}

bool MemberTable::Add(std::string_view member) {
  const auto place = nodes_.Locate(member);
  if (place.node != nullptr) return false;
  const Node node{static_cast<char*>(HeapAllocate(SizedLength(member)))};
  PutSized(node.start, member);
  nodes_.Insert(place, node);
  return true;
}

bool MemberTable::Remove(std::string_view member) {
  const auto place = nodes_.Locate(member);
  if (place.node == nullptr) return false;
  nodes_.Erase(place);
  return true;
}

}  // namespace spillway
