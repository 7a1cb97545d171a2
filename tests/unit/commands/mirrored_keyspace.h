#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/str_split.h>
#include <catch2/catch.hpp>

#include "commands/all_commands.h"
#include "dispatch/dispatcher.h"
#include "engine/replica.h"

namespace spillway {

// Runs commands, and after each compares every value with its mirror.
struct MirroredKeyspace {
  // Gives every command a time of its own.
  struct EverLaterClock final : Clock {
    int64_t NowMicros() const override { return micros += 1000; }

    mutable int64_t micros = 1'000'000'000;
  };

  struct SteadyLink final : ClientLink {
    void Wake() override {}
    bool Gone() const override { return false; }
  };

  struct Outcome {
    bool failed;
    size_t commits;
  };

  MirroredKeyspace() {
    engine.AddSink(mirror);
    dispatcher.Connect(client);
    dispatcher.Connect(waiter);
  }
  ~MirroredKeyspace() {
    dispatcher.Disconnect(client);
    dispatcher.Disconnect(waiter);
  }

  Outcome Try(Session& session, std::string_view line) {
    const std::vector<std::string> texts = absl::StrSplit(std::string(line), ' ');
    const std::vector<std::string_view> words(texts.begin(), texts.end());
    Request request{.args = words};
    ByteBuffer reply;
    mirror.commit_sizes.clear();
    mirror.payload_bytes = 0;
    dispatcher.Prepare(session, {&request, 1});
    dispatcher.Execute(session, request, reply);
    INFO(line << " -> " << reply.view());
    CompareWithMirror();
    return {reply.view().starts_with('-'), mirror.commit_sizes.size()};
  }

  // For a command that must succeed. Returns the number of commits.
  size_t Run(Session& session, std::string_view line) {
    const Outcome outcome = Try(session, line);
    INFO(line);
    REQUIRE_FALSE(outcome.failed);
    return outcome.commits;
  }

  void CompareWithMirror() {
    const TransactionScope scope(dispatcher.transaction(), engine.all_shards());
    Database database(dispatcher.transaction(), 0);
    mirror.CompareWith(database);
  }

  EverLaterClock clock;
  Replica mirror;
  Engine engine{{}, clock};
  Services services{engine, AddAllCommands};
  Dispatcher dispatcher{services};
  SteadyLink link;
  Session client{{.id = 1}, link};
  Session waiter{{.id = 2}, link};
};

}  // namespace spillway
