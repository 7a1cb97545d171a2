#include "types/hash/field_table.h"

#include "base/check.h"
#include "base/heap.h"
#include "types/random_picks.h"

namespace spillway {

size_t FieldTable::bytes() const {
  return HeapBytes(sizeof(*this)) + nodes_.bytes() +
         (deadlines_ ? HeapBytes(sizeof(Deadlines)) + deadlines_->bytes() : 0);
}

std::optional<Field> FieldTable::Find(std::string_view name) const {
  const FieldNode* const node = nodes_.Find(name);
  if (node == nullptr) return std::nullopt;
  if (!node->timed()) return Field(node->value(), std::nullopt);
  return Field(node->value(), deadlines_->DeadlineAt(node->heap_position()));
}

void FieldTable::ForEach(FieldVisitor visit) const {
  nodes_.ForEach([&](FieldNode node) { visit(node.name(), node.value()); });
}

uint64_t FieldTable::Scan(uint64_t cursor, FieldVisitor visit) const {
  return nodes_.Scan(cursor, [&](FieldNode node) { visit(node.name(), node.value()); });
}

void FieldTable::Sample(const Sampling& sampling, FieldVisitor visit) const {
  SampleNodes(nodes_, sampling, [&](FieldNode node) { visit(node.name(), node.value()); });
}

std::optional<Millis> FieldTable::earliest_deadline() const {
  return deadlines_ ? std::optional(deadlines_->DeadlineAt(0)) : std::nullopt;
}

bool FieldTable::Put(std::string_view name, std::string_view value, OldDeadline old_deadline) {
  const auto place = nodes_.Locate(name);
  if (place.node == nullptr) {
    nodes_.Insert(place, FieldNode::Make(name, value, /*timed=*/false));
    return true;
  }
  nodes_.Modify(place, [&](FieldNode& node) {
    if (old_deadline == OldDeadline::kDrop) DropDeadline(node);
    node.SetValue(value);
    if (node.timed()) deadlines_->Repoint(node);
  });
  return false;
}

bool FieldTable::Remove(std::string_view name) {
  const auto place = nodes_.Locate(name);
  if (place.node == nullptr) return false;
  if (place.node->timed()) LeaveHeap(*place.node);
  nodes_.Erase(place);
  return true;
}

void FieldTable::Schedule(std::string_view name, std::optional<Millis> deadline) {
  const auto place = nodes_.Locate(name);
  SPILLWAY_CHECK(place.node != nullptr);
  nodes_.Modify(place, [&](FieldNode& node) {
    deadline ? SetDeadline(node, *deadline) : DropDeadline(node);
  });
}

void FieldTable::CheckInvariants() const {
  nodes_.CheckInvariants();
  size_t timed = 0;
  nodes_.ForEach([&](FieldNode node) {
    if (!node.timed()) return;
    SPILLWAY_CHECK(deadlines_ && deadlines_->ElementAt(node.heap_position()) == node);
    ++timed;
  });
  if (!deadlines_) return;
  deadlines_->CheckInvariants();
  SPILLWAY_CHECK(timed > 0 && timed == deadlines_->size());
}

void FieldTable::SetDeadline(FieldNode& node, Millis deadline) {
  if (node.timed()) return deadlines_->Reschedule(node.heap_position(), deadline);
  if (!deadlines_) deadlines_ = std::make_unique<Deadlines>(HeapPositionOf());
  node.SetTimed(true);
  deadlines_->Push(node, deadline);
}

void FieldTable::DropDeadline(FieldNode& node) {
  if (!node.timed()) return;
  LeaveHeap(node);
  node.SetTimed(false);
}

void FieldTable::LeaveHeap(FieldNode node) {
  deadlines_->Remove(node.heap_position());
  if (deadlines_->empty()) deadlines_.reset();
}

}  // namespace spillway
