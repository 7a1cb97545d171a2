// A small extension that only the tests have. A tally maps names to counts. It is linked into
// copies of the server and of spillway-tool, which are otherwise unchanged.

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "command/arguments.h"
#include "command/call.h"
#include "encoding/digest.h"
#include "encoding/module_data.h"
#include "extensions/extension.h"
#include "types/operation_writer.h"
#include "types/rdb_value.h"

namespace spillway {
namespace {

enum class TallyOperation : uint8_t { kAdd = 1 };  // name, amount

class Tally final : public Value {
 public:
  static constexpr Type kType{200};

  const std::map<std::string, int64_t>& counts() const { return counts_; }

  // A name whose count returns to zero is removed.
  int64_t Add(std::string_view name, int64_t amount, const EditContext& context) {
    context.journal.Record(TallyOperation::kAdd, name, amount);
    const int64_t count = counts_[std::string(name)] += amount;
    if (count == 0) counts_.erase(std::string(name));
    return count;
  }

  Type type() const override { return kType; }
  std::string_view encoding() const override { return "tree"; }
  size_t bytes() const override { return sizeof *this + 80 * counts_.size(); }
  bool vacant() const override { return counts_.empty(); }
  std::unique_ptr<Value> Clone() const override { return std::make_unique<Tally>(*this); }
  void Describe(const Journal& journal) const override {
    for (const auto& [name, count] : counts_)
      journal.Record(TallyOperation::kAdd, std::string_view(name), count);
  }
  absl::Status Apply(JournalReader operations, const PackingLimits& limits) override {
    while (!operations.done()) {
      RETURN_IF_ERROR(
          OperationFits(kType, operations.NextOperation<TallyOperation>() == TallyOperation::kAdd));
      std::string_view name;
      int64_t amount = 0;
      RETURN_IF_ERROR(operations.Read(name, amount));
      Add(name, amount, {limits});
    }
    return absl::OkStatus();
  }

 private:
  std::map<std::string, int64_t> counts_;
};

constexpr RdbEncoding kTallyEncoding = {.type = RdbType::kModule, .module_version = 3};

std::unique_ptr<Value> ReadRdbTally(RdbInput& input, RdbEncoding encoding,
                                    const PackingLimits& limits) {
  if (encoding.module_version != kTallyEncoding.module_version) return nullptr;
  ModuleInput items(input);
  auto tally = std::make_unique<Tally>();
  for (uint64_t left = items.Unsigned(); left > 0 && input.ok(); --left) {
    const std::string name(items.String());
    tally->Add(name, items.Signed(), {limits});
  }
  return tally;
}

void WriteRdbTally(RdbOutput& out, const Value& value) {
  ModuleOutput items(out);
  items.Unsigned(As<Tally>(value).counts().size());
  for (const auto& [name, count] : As<Tally>(value).counts()) {
    items.String(name);
    items.Signed(count);
  }
}

void ReplicateTally(OperationWriter& out, TallyOperation) {
  const std::string_view name = out.Text();
  out.Write("TALLY.ADD", out.key(), name, out.Take<int64_t>());
}

void DigestTally(DataDigest& digest, const Value& value) {
  for (const auto& [name, count] : As<Tally>(value).counts())
    digest.Add(DataDigest::OfPair(name, std::to_string(count)));
}

constinit const TypeDescriptor kTallyType = {
    .id = Tally::kType,
    .name = "tally",
    .make_empty = MakeEmpty<Tally>,
    .rdb = {.module_name = "tally-TST",
            .read = ReadRdbTally,
            .encoding = [](const Value&, const TargetServer&) { return kTallyEncoding; },
            .write = WriteRdbTally},
    .replication = {.edit = WriteEachOperation<TallyOperation, ReplicateTally>,
                    .put = WriteAsRestore<Tally>},
    .digest = DigestTally,
};

absl::Status TallyAdd(Call& call) {
  ASSIGN_OR_RETURN(const int64_t amount, IntegerInRange(call[3], -1000, 1000));
  ASSIGN_OR_RETURN(Edit<Tally> tally, call.EditOrCreate<Tally>(call.key()));
  const int64_t count = tally->Add(call[2], amount, tally.context());
  tally.Report({EventClass::kModule, "tally.add"});
  return call.reply().Integer(count);
}

absl::Status TallyGet(Call& call) {
  ASSIGN_OR_RETURN(const Tally* const tally, call.Find<Tally>(call.key()));
  const std::string name(call[2]);
  return call.reply().Integer(
      tally != nullptr && tally->counts().contains(name) ? tally->counts().at(name) : 0);
}

void AddTallyCommands(CommandTable& table) {
  // clang-format off
  table.Add({.name = "tally", .acl_category = "@tally"}, {
    {"tally.add", TallyAdd, Arity(4), kWrite | kDenyOom | kFast, Keys(1, kInserts),
     "key name amount", "Adds to a count."},
    {"tally.get", TallyGet, Arity(3), kReadOnly | kFast, Keys(1, kReads),
     "key name", "Returns a count."},
  });
  // clang-format on
}

constexpr std::array kTallyTypes = {&kTallyType};
constexpr Extension kTallyExtension = {kTallyTypes, AddTallyCommands};

[[gnu::constructor]] void RegisterTally() { RegisterExtension(kTallyExtension); }

}  // namespace
}  // namespace spillway
