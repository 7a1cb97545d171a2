#include <filesystem>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "backends/file/format/timeline.h"
#include "harness/project.h"
#include "harness/system.h"
#include "tool/sample_file.h"
#include "tool/time_argument.h"

namespace spillway {
namespace {

using Catch::Contains;

constexpr Millis kNoon = 1'577'880'000'000;  // 2020-01-01T12:00:00Z

struct TimedFile : SampleFile {
  // The commits that follow are written this many seconds after noon.
  TimedFile& At(int64_t seconds) {
    ByteBuffer payload;
    Add(TimeRecord(kNoon + seconds * 1000, payload)).Commit();
    return *this;
  }

  std::string output() const { return path() + ".rewound"; }
  ToolRun Rewind(std::vector<std::string> arguments) const {
    std::filesystem::remove(output());
    arguments.insert(arguments.begin(), {"rewind", path(), "--output", output()});
    return Tool(arguments);
  }
  Strings Rewound(const std::vector<std::string>& arguments) const {
    const ToolRun run = Rewind(arguments);
    INFO(run.err);
    REQUIRE(run.exit == ToolExit::kDone);
    REQUIRE(Tool({"check", output()}).exit == ToolExit::kDone);
    return StringsOf(output());
  }
  Strings RewoundTo(int64_t seconds) const {
    return Rewound({"--to", IsoTime(kNoon + seconds * 1000)});
  }
};

TEST_CASE_METHOD(TimedFile, "Rewind gives the data of each moment, and leaves the file alone") {
  At(0).Set("a", "1").Set("large", std::string(3 << 20, 'x')).Commit();
  const Strings first = strings();
  Checkpoint();
  At(10).Append("a", "2").Delete("large").Set("b", "1", 3).Commit();
  const Strings second = strings();
  At(20).Flush(0).Set("c", "1").Commit();
  Close();

  CHECK((RewoundTo(0) == first));
  CHECK((RewoundTo(9) == first));
  CHECK(RewoundTo(10) == second);
  CHECK(Rewound({"--before-last-flush"}) == second);
  CHECK(RewoundTo(1000) == strings());
  CHECK((compat::ReadFile(path()) == bytes()));
  CHECK(Listing().size() == 2);
  CHECK_THAT(Tool({"inspect", path()}).out,
             Contains("reaches back to: 2020-01-01T12:00:00.000Z") &&
                 Contains("last flush:      2020-01-01T12:00:20.000Z, which rewind can undo"));
}

TEST_CASE_METHOD(TimedFile, "Rewind refuses what it cannot do, and writes nothing") {
  At(0).Set("a", "1").Commit();
  Close();
  const auto [arguments, exit, message] =
      GENERATE(table<std::vector<std::string>, ToolExit, std::string>({
          {{"--to", "2020-01-01T11:59:59Z"},
           ToolExit::kFailed,
           "the earliest time is 2020-01-01T12:00:00.000Z"},
          {{"--to", "2999-01-01T00:00:00Z"}, ToolExit::kFailed, "is in the future"},
          {{"--before-last-flush"}, ToolExit::kFailed, "has no flush to undo"},
          {{"--to", "yesterday"}, ToolExit::kMisused, "ISO 8601"},
          {{"--to", "infinite-past"}, ToolExit::kMisused, "ISO 8601"},
          {{"--to", "2020-02-30T00:00:00Z"}, ToolExit::kMisused, "ISO 8601"},
          {{}, ToolExit::kMisused, "--to TIME or --before-last-flush"},
      }));
  const ToolRun run = Rewind(arguments);
  CHECK(run.exit == exit);
  CHECK_THAT(run.err, Contains(message));
  CHECK(Listing().size() == 1);

  const ToolRun onto_itself = Tool({"rewind", path(), "--to", IsoTime(kNoon), "--output", path()});
  CHECK_THAT(onto_itself.err, Contains("exists already"));
  CHECK((compat::ReadFile(path()) == bytes()));
}

TEST_CASE("A time may be given in any zone and in the usual forms") {
  for (const char* text :
       {"2020-01-01T12:00:00Z", "2020-01-01T13:30:00+01:30", "2020-01-01T07:00:00-0500",
        "2020-01-01 14:00:00+02", "2020-01-01T12:00Z", "2020-01-01T12:00:00,000000000+00:00",
        "20200101T120000Z"}) {
    CAPTURE(text);
    CHECK(ParseIsoTime(text) == kNoon);
  }
  CHECK(ParseIsoTime("2020-01-01T12:00:00.25Z") == kNoon + 250);
}

TEST_CASE_METHOD(TimedFile, "Rewind takes the first occurrence of a time that the clock repeats") {
  At(0).Set("a", "1").Commit();
  At(10).Set("a", "2").Commit();
  At(20).Set("a", "3").Commit();
  At(5).Set("a", "after the step").Commit();
  At(10).Set("a", "4").Commit();
  At(30).Set("a", "5").Commit();
  Close();
  CHECK(RewoundTo(15).at("0:a") == "2");
  CHECK_THAT(Rewind({"--to", IsoTime(kNoon + 15'000)}).out, Contains("clock was set back"));
  CHECK(RewoundTo(31).at("0:a") == "5");
}

TEST_CASE_METHOD(TimedFile, "A brief jump of the clock hides no time from rewind") {
  At(0).Set("a", "1").Commit();
  At(10).Set("a", "2").Commit();
  At(GENERATE(-1'000'000'000, 1'000'000'000)).Set("jumped", "1").Commit();
  At(20).Set("a", "3").Commit();
  At(30).Set("a", "4").Commit();
  Close();
  CHECK(RewoundTo(5) == Strings{{"0:a", "1"}});
  CHECK(RewoundTo(25).at("0:a") == "3");
}

TEST_CASE_METHOD(TimedFile, "Rewind names the flush before the last, and can undo that too") {
  At(0).Set("precious", "1").Set("other", "1", 1).Commit();
  const Strings precious = strings();
  At(10).Flush(0).Flush(1).Commit();
  At(20).Set("later", "1").Commit();
  At(30).Flush(0).Commit();
  Close();
  CHECK(Rewound({"--before-last-flush"}) == Strings{{"0:later", "1"}});
  CHECK_THAT(Rewind({"--before-last-flush"}).out, Contains("add: --to 2020-01-01T12:00:10.000Z"));
  CHECK(Rewound({"--before-last-flush", "--to", "2020-01-01T12:00:10.000Z"}) == precious);
}

TEST_CASE_METHOD(TimedFile, "Rewind says so if a compaction has dropped the flush") {
  At(0).Set("a", "1").Commit();
  At(10).Flush(0).Commit();
  Close();
  const std::string history = path() + ".history-1-20200101T120011Z";
  std::filesystem::copy(path(), history);
  REQUIRE(Tool({"compact", path()}).exit == ToolExit::kDone);
  CHECK(Rewound({"--before-last-flush"}) == Strings{{"0:a", "1"}});
  CHECK(RewoundTo(5) == Strings{{"0:a", "1"}});

  std::filesystem::remove(history);
  CHECK_THAT(Rewind({"--before-last-flush"}).err,
             Contains("The flush at 2020-01-01T12:00:10.000Z is neither in") &&
                 Contains("the earliest time is 2020-01-01T12:00:10.000Z"));
  CHECK_THAT(Tool({"inspect", path()}).out, Contains("can no longer undo"));
}

TEST_CASE_METHOD(TimedFile, "Rewind refuses a time in a gap between two files") {
  TimedFile older;
  older.At(0).Set("a", "1").Commit();
  older.At(10).Flush(0).Commit();
  older.Close();
  std::filesystem::copy(older.path(), path() + ".history-1-20200101T120011Z");
  At(30).Set("a", "2").Commit();
  Close();
  CHECK_THAT(Rewind({"--to", "2020-01-01T12:00:20Z"}).err,
             Contains("nearest times are 2020-01-01T12:00:10.000Z and 2020-01-01T12:00:30.000Z"));
}

TEST_CASE_METHOD(TimedFile, "Rewind passes over a torn tail, wherever it is cut") {
  At(0).Set("a", "1").Commit();
  At(10).Flush(0).Commit();
  const Extent torn = Set("b", "1").Flush(0).Commit();
  Crash();
  for (uint64_t size = torn.offset; size < torn.end; ++size) {
    CutAt(size);
    REQUIRE(Rewound({"--before-last-flush"}) == Strings{{"0:a", "1"}});
  }
}

TEST_CASE_METHOD(TimedFile, "Rewind neither hides damage nor fails on damage after its time") {
  const Extent early = At(0).Set("a", "value").Commit();
  const Extent late = At(10).Set("b", std::string(100, 'v')).Commit();
  At(20).Flush(0).Commit();
  Close();
  Overwrite(late.offset, std::string(50, '?'));
  CHECK(RewoundTo(5) == Strings{{"0:a", "value"}});
  CHECK(Rewind({"--before-last-flush"}).exit == ToolExit::kDamaged);

  Overwrite(early.end - 1, "?");
  CHECK_THAT(Rewind({"--before-last-flush"}).out, Contains("1 damaged record"));
  CHECK(Tool({"check", output()}).exit == ToolExit::kDamaged);
}

TEST_CASE("A flush in a file of an older version can be undone, though it has no time") {
  const compat::TemporaryDirectory directory;
  const std::string sample = compat::ProjectPath("tests/format/version1.spillway");
  const std::string output = directory.PathOf("rewound");
  CHECK_THAT(Tool({"rewind", sample, "--to", IsoTime(kNoon), "--output", output}).err,
             Contains("records no time"));
  REQUIRE(Tool({"rewind", sample, "--before-last-flush", "--output", output}).exit ==
          ToolExit::kDone);
  CHECK(StringsOf(output).contains("1:flushed"));
}

}  // namespace
}  // namespace spillway
