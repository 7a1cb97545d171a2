// A payload for RESTORE, without its version and checksum. The first byte chooses the version.

#include "encoding/payload.h"
#include "encoding/rdb_codes.h"
#include "support/replica_check.h"
#include "support/samples.h"
#include "support/values.h"
#include "types/rdb_value.h"

namespace spillway::fuzz {
namespace {

// The first line reads the whole value, and must succeed.
std::string_view CommandsFor(Type type) {
  switch (type) {
    case Type::kString:
      return "get a\npfcount a\npfadd a m\nincrbyfloat a 1\nappend a m";
    case Type::kList:
      return "lrange a 0 -1\nsort a alpha\nlinsert a after m n\nlrem a 0 m\nrpop a";
    case Type::kSet:
      return "smembers a\nsscan a 0\nsrandmember a -3\nsadd a 1 m\nspop a";
    case Type::kSortedSet:
      return "zrange a 0 -1 withscores\ngeopos a m\ngeosearch a frommember m byradius 9 km\n"
             "zunionstore b 2 a a weights 0 -1\nzincrby a 1 m\nzremrangebylex a [a [n\nzpopmin a";
    case Type::kHash:
      return "hgetall a\nhpttl a fields 2 m n\nhincrbyfloat a m 1\nhpersist a fields 1 n\nhdel a o";
    case Type::kStream:
      return "xinfo stream a full\nxinfo groups a\nxinfo consumers a g\nxpending a g\n"
             "xpending a g idle 1 - + 9\nxrevrange a + -\nxreadgroup group g c streams a 0\n"
             "xadd a * m 1\nxreadgroup group g d streams a >\nxautoclaim a g d 0 0\nxdel a 2-0\n"
             "xnack a g silent ids 1 1-1\nxreadgroup group g c claim 0 streams a >\n"
             "xadd a idmp p i * m 1\nxadd a idmpauto q acked maxlen 2 * m 1\n"
             "xtrim a maxlen 1\nxinfo groups a";
  }
  return "arcount a\narscan a 0 100000\narinfo a\narinsert a m\narring a 2 n o\nardel a 0";
}

class RestoreTarget final : public Target {
 public:
  RestoreTarget() { primary_.engine.AddSink(replica_); }

  void Run(std::string_view input) override {
    constexpr uint64_t kMostGrowth = 16 << 10;
    const int version = TakeByte(input);
    const std::string payload = PayloadOf(input, version);
    DecodeLibraryPayload(payload, kMostGrowth).IgnoreError();
    const absl::StatusOr<LoadedValue> value =
        DecodeValuePayload(payload, TightLimits(), kMostGrowth);
    if (!value.ok()) return;
    CheckCopies(value->view());
    CheckRdb(value->view());

    RequireSame(client_.Call({"restore", "a", "0", payload}), "+OK\r\n", "RESTORE's reply");
    const Texts lines = SplitAt(CommandsFor(value->type()), '\n');
    RunLines(client_, lines.front());
    for (const std::string& line : lines) client_.Call(WordsOf(line));
    replica_.CompareWith(primary_);
    RunLines(client_, "flushall");
  }

  Texts Seeds() override {
    Texts seeds = SampleRdbValues();
    for (std::string& seed : seeds)
      seed.insert(0, 1, static_cast<char>(kFieldExpiryTimeRdbVersion));
    return seeds;
  }

  Texts Words() override {
    const std::string ones(7, '\xff');
    return {"\x81\x7f" + ones, "\x81\xff" + ones, ones + "\x7f", ones + "\xff", "inf", "nan", "-0"};
  }

  size_t longest_input() const override { return 1024; }

 private:
  ReplicaCheck replica_;
  Instance primary_;
  Client client_{primary_};
};

}  // namespace

std::unique_ptr<Target> MakeRestoreTarget() { return std::make_unique<RestoreTarget>(); }

}  // namespace spillway::fuzz
