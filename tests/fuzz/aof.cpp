// An append-only file, which is also tried as a manifest. Its commands are read, and then run as at
// a first start.

#include "encoding/rdb_codes.h"
#include "formats/aof_reader.h"
#include "harness/system.h"
#include "persistence/importer.h"
#include "support/command_maker.h"
#include "support/foreign_contents.h"
#include "support/samples.h"
#include "support/values.h"

namespace spillway::fuzz {
namespace {

void CheckManifest(std::string_view text) {
  for (const std::string& name : ParseAofManifest(text).value_or(Texts())) {
    Require(!name.empty() && name.find_first_of(std::string_view("/\0", 2)) == std::string::npos,
            "a manifest names something other than a file beside it");
  }
}

// The parser of requests is a second opinion.
void CheckAgainstRequests(std::string_view input, const std::vector<Texts>& commands) {
  if (!input.starts_with('*') || input.find("\n#") != std::string_view::npos) return;
  RequestBatch batch;
  RequestParser().Parse(input, {.max_requests = SIZE_MAX}, batch).IgnoreError();
  for (size_t i = 0; i < commands.size(); ++i) {
    Require(i < batch.size() && std::ranges::equal(batch.args(i), commands[i]),
            "command {} is not what a client would have sent by these bytes", i);
  }
}

class AofTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    CheckManifest(input);
    const std::string path = directory_.Write("input.aof", input);
    const ForeignContents contents(path, /*is_log=*/true);
    CheckAgainstRequests(input, contents.commands);
    if (!contents.status.ok() || MayMakeHugeString(input)) return;
    for (const Texts& words : contents.commands) {
      if (const Command* command = maker_.Resolve(words); command != nullptr && IsLeftOut(*command))
        return;
    }
    Instance instance;
    PosixFileSystem files;
    const auto go_on = [](double) { return absl::OkStatus(); };
    ImportAtStart(instance.services, files, path, go_on).IgnoreError();
    CheckedContents(instance.dispatcher.transaction(), CheckRdb);
  }

  Texts Seeds() override {
    Texts seeds = {"file a.1.base.rdb seq 1 type b\nfile \"a 2.aof\" seq 2 type i\n# m\n",
                   "#TS:1\r\n" + RespOfLines("select 1\nmulti\nincr a\nexec"),
                   RdbFileOf({SampleRdbValues().front()}, kPlainRdbVersion) + RespOfLines("del a")};
    for (const auto& [group, setup] : SetupsByGroup()) seeds.push_back(RespOfLines(setup));
    return seeds;
  }

  Texts Words() override { return {"\r\n", "*1\r\n", "$1\r\n", "file ", " type i", " type h"}; }

  std::string Mutate(std::string input, Random& random) override {
    return random.Below(4) == 0 ? input + maker_.MakeWrite(random) : MutateBytes(std::move(input));
  }

  size_t longest_input() const override { return 2048; }

 private:
  compat::TemporaryDirectory directory_;
  CommandMaker maker_;
};

}  // namespace

std::unique_ptr<Target> MakeAofTarget() { return std::make_unique<AofTarget>(); }

}  // namespace spillway::fuzz
