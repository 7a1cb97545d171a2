// An RDB file. What is read from it must come back the same from an RDB file of our own.

#include "formats/rdb_writer.h"
#include "harness/system.h"
#include "support/foreign_contents.h"
#include "support/samples.h"

namespace spillway::fuzz {
namespace {

class RdbTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    const ForeignContents contents(directory_.Write("input", input), /*is_log=*/false);
    const std::string summary = contents.Summary();
    if (!contents.status.ok()) return;
    const ForeignContents again(WriteRdb(contents), /*is_log=*/false);
    RequireOk(again.status, "our own RDB file does not load");
    RequireSame(again.Summary(), summary, "our own RDB file differs");
  }

  Texts Seeds() override {
    const Texts values = SampleRdbValues();
    Texts seeds = {RdbFileOf(values, kFieldExpiryTimeRdbVersion), RdbFileOf({values.front()}, 4),
                   RdbFileOf({}, kPlainRdbVersion).replace(0, 9, "VALKEY080")};
    for (const std::string& value : values)
      seeds.push_back(RdbFileOf({value}, kFieldExpiryTimeRdbVersion));
    ForeignContents whole(directory_.Write("input", seeds.front()), /*is_log=*/false);
    RequireOk(whole.status, "a seed does not load");
    whole.libraries = {"#!lua name=m"};
    seeds.push_back(compat::ReadFile(WriteRdb(whole)));
    return seeds;
  }

 private:
  std::string WriteRdb(const ForeignContents& contents) const {
    std::string path = directory_.PathOf("written.rdb");
    const auto file = PosixFileSystem().Open(path, FileSystem::Mode::kCreate).value();
    RdbWriter writer(*file);
    for (const std::string& code : contents.libraries) writer.AddLibrary(code);
    for (const auto& [db, key, value] : contents.items)
      writer.Add({db, key, value.expiry_time, value.view()});
    RequireOk(writer.Finish(), "writing an RDB file fails");
    return path;
  }

  compat::TemporaryDirectory directory_;
};

}  // namespace

std::unique_ptr<Target> MakeRdbTarget() { return std::make_unique<RdbTarget>(); }

}  // namespace spillway::fuzz
