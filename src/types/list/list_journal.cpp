#include "types/list/list.h"

namespace spillway {
namespace {

absl::Status FitsList(bool fits) { return OperationFits(List::kType, fits); }

absl::Status ReplayOnList(List& list, JournalReader& reader, const EditContext& context) {
  const auto operation = reader.NextOperation<ListOperation>();
  const auto front_if = [operation](ListOperation front_form) {
    return operation == front_form ? ListEnd::kFront : ListEnd::kBack;
  };
  std::string_view item;
  std::string_view pivot;
  uint64_t number = 0;
  switch (operation) {
    case ListOperation::kPushFront:
    case ListOperation::kPushBack:
      RETURN_IF_ERROR(reader.Read(item));
      RETURN_IF_ERROR(FitsList(item.size() <= List::kMaxItemSize));
      list.Push(front_if(ListOperation::kPushFront), item, context);
      return absl::OkStatus();
    case ListOperation::kDropFront:
    case ListOperation::kDropBack:
      RETURN_IF_ERROR(reader.Read(number));
      RETURN_IF_ERROR(FitsList(number <= list.size()));
      list.Drop(front_if(ListOperation::kDropFront), number, context);
      return absl::OkStatus();
    case ListOperation::kSet:
      RETURN_IF_ERROR(reader.Read(number, item));
      RETURN_IF_ERROR(FitsList(number < list.size() && item.size() <= List::kMaxItemSize));
      list.Set(number, item, context);
      return absl::OkStatus();
    case ListOperation::kInsertBefore:
    case ListOperation::kInsertAfter:
      RETURN_IF_ERROR(reader.Read(pivot, item));
      return FitsList(
          item.size() <= List::kMaxItemSize &&
          list.InsertBeside(pivot, front_if(ListOperation::kInsertBefore), item, context));
    case ListOperation::kRemoveFromFront:
    case ListOperation::kRemoveFromBack:
      RETURN_IF_ERROR(reader.Read(item, number));
      return FitsList(
          list.Remove(item, front_if(ListOperation::kRemoveFromFront), number, context) == number);
  }
  return Error("unknown list operation");
}

}  // namespace

void List::Describe(const Journal& journal) const {
  ForEach([&](std::string_view item) { journal.Record(ListOperation::kPushBack, item); });
}

absl::Status List::Apply(JournalReader operations, const PackingLimits& limits) {
  const EditContext context{limits, Journal()};
  while (!operations.done()) RETURN_IF_ERROR(ReplayOnList(*this, operations, context));
  return absl::OkStatus();
}

}  // namespace spillway
