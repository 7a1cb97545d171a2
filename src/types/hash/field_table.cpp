#include "types/hash/field_table.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "base/memory/bytes.h"
#include "base/memory/heap.h"
#include "base/status.h"
#include "base/text/varint.h"
#include "types/sampling.h"

namespace spillway {

FieldNode FieldNode::Make(std::string_view name, std::string_view value, bool timed) {
  const uint64_t header = 2 * name.size() + (timed ? 1 : 0);
  const size_t size = VarintSize(header) + name.size() + SizedLength(value);
  FieldNode node;
  node.block_ = static_cast<char*>(HeapAllocate(BlockSize(size, timed)));
  PutSized(CopyBytes(name, PutVarint(node.block_, header)), value);
  return node;
}

uint32_t& FieldNode::heap_position() const {
  return *reinterpret_cast<uint32_t*>(block_ + block_size() - sizeof(uint32_t));
}

void FieldNode::SetValue(std::string_view replacement) {
  if (const std::string_view old = value(); old.size() == replacement.size()) {
    std::copy(replacement.begin(), replacement.end(), block_ + (old.data() - block_));
    return;
  }
  const FieldNode resized = Make(name(), replacement, timed());
  if (timed()) resized.heap_position() = heap_position();
  std::free(std::exchange(block_, resized.block_));
}

void FieldNode::SetTimed(bool timed) {
  block_ = static_cast<char*>(HeapReallocate(block_, BlockSize(text_size(), timed)));
  *block_ = static_cast<char>((*block_ & ~1) | (timed ? 1 : 0));
}

size_t FieldTable::bytes() const {
  return HeapBytes(sizeof(*this)) + nodes_.bytes() +
         (expiry_times_ ? HeapBytes(sizeof(ExpiryTimes)) + expiry_times_->bytes() : 0);
}

std::optional<Field> FieldTable::Find(std::string_view name) const {
  const FieldNode* const node = nodes_.Find(name);
  if (node == nullptr) return std::nullopt;
  if (!node->timed()) return Field(node->value(), std::nullopt);
  return Field(node->value(), expiry_times_->ExpiryTimeAt(node->heap_position()));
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

std::optional<Millis> FieldTable::earliest_expiry_time() const {
  return expiry_times_ ? std::optional(expiry_times_->ExpiryTimeAt(0)) : std::nullopt;
}

bool FieldTable::Put(std::string_view name, std::string_view value, OldExpiryTime old_expiry_time) {
  const auto place = nodes_.Locate(name);
  if (place.node == nullptr) {
    nodes_.Insert(place, FieldNode::Make(name, value, /*timed=*/false));
    return true;
  }
  nodes_.Modify(place, [&](FieldNode& node) {
    if (old_expiry_time == OldExpiryTime::kDrop) DropExpiryTime(node);
    node.SetValue(value);
    if (node.timed()) expiry_times_->Repoint(node);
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

void FieldTable::Schedule(std::string_view name, std::optional<Millis> expiry_time) {
  const auto place = nodes_.Locate(name);
  SPILLWAY_CHECK(place.node != nullptr);
  nodes_.Modify(place, [&](FieldNode& node) {
    expiry_time ? SetExpiryTime(node, *expiry_time) : DropExpiryTime(node);
  });
}

void FieldTable::CheckInvariants() const {
  nodes_.CheckInvariants();
  size_t timed = 0;
  nodes_.ForEach([&](FieldNode node) {
    if (!node.timed()) return;
    SPILLWAY_CHECK(expiry_times_ && expiry_times_->ElementAt(node.heap_position()) == node);
    ++timed;
  });
  if (!expiry_times_) return;
  expiry_times_->CheckInvariants();
  SPILLWAY_CHECK(timed > 0 && timed == expiry_times_->size());
}

void FieldTable::SetExpiryTime(FieldNode& node, Millis expiry_time) {
  if (node.timed()) return expiry_times_->Reschedule(node.heap_position(), expiry_time);
  if (!expiry_times_) expiry_times_ = std::make_unique<ExpiryTimes>(HeapPositionOf());
  node.SetTimed(true);
  expiry_times_->Push(node, expiry_time);
}

void FieldTable::DropExpiryTime(FieldNode& node) {
  if (!node.timed()) return;
  LeaveHeap(node);
  node.SetTimed(false);
}

void FieldTable::LeaveHeap(FieldNode node) {
  expiry_times_->Remove(node.heap_position());
  if (expiry_times_->empty()) expiry_times_.reset();
}

}  // namespace spillway
