#include "types/set/member_table.h"

#include "types/sampling.h"

namespace spillway {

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
