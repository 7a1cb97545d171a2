// The operations that the data file keeps for one value. The first byte chooses the type.

#include "support/samples.h"
#include "support/values.h"
#include "types/registry.h"

namespace spillway::fuzz {
namespace {

struct OperationSampler final : ChangeSink {
  void Encode(const Commit& commit, Rope&, EncodedCommit&) override {
    for (size_t i = 0; i < commit.size(); ++i) {
      const Change change = commit[i];
      if (change.type == Type::kString) continue;
      if (change.kind == Change::Kind::kPut) seeds.emplace_back(1, static_cast<char>(change.type));
      seeds.back() += change.payload;
    }
  }

  Texts seeds;
};

class OperationsTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    // Strings are left to the data file's target: one write may rightly make gigabytes.
    const auto type = static_cast<Type>(TakeByte(input));
    if (type == Type::kString || FindType(type) == nullptr) return;
    const std::unique_ptr<Value> tight = EmptyValue(type);
    const std::unique_ptr<Value> usual = EmptyValue(type);
    const bool applied = tight->Apply(JournalReader(input), TightLimits()).ok();
    Require(usual->Apply(JournalReader(input), PackingLimits()).ok() == applied,
            "the packing limits decide whether operations apply");
    RequireSame(CheckedSummary({.object = tight.get()}), CheckedSummary({.object = usual.get()}),
                "the packing limits change the result");
    CheckCopies({.object = tight.get()});
  }

  Texts Seeds() override {
    OperationSampler sampler;
    Instance instance;
    instance.engine.AddSink(sampler);
    FillWithSamples(instance);
    Client client(instance);
    RunLines(client,
             "rpush l m n o p m\nlinsert l before n q\nlset l 1 r\nlrem l -1 m\nlpop l 2\n"
             "sadd s 1 2 m\nsrem s 2\nzadd z 1 m 1 n 2 o 3 p\nzrem z n\nzremrangebyrank z 0 1\n"
             "hset h m 1 n 2\nhexpire h 9 fields 1 m\nhpersist h fields 1 m\nhdel h n\n"
             "xadd x 1 m 1\nxadd x 2 m 2\nxgroup create x g 0\nxreadgroup group g c streams x >\n"
             "xadd x idmp p i * m 3\nxadd x idmp p i * m 3\nxcfgset x idmp-maxsize 1\n"
             "xnack x g fail ids 1 1\nxack x g 2\nxtrim x maxlen 0 acked\n"
             "xack x g 1\nxtrim x maxlen 1\nxgroup delconsumer x g c\nxgroup destroy x g");
    return sampler.seeds;
  }

  size_t longest_input() const override { return 1024; }
};

}  // namespace

std::unique_ptr<Target> MakeOperationsTarget() { return std::make_unique<OperationsTarget>(); }

}  // namespace spillway::fuzz
