#include "net/output_buffer.h"

#include <string>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

constexpr size_t kKb = size_t{1} << 10;
constexpr size_t kMb = size_t{1} << 20;

struct OutputFixture : Clock {
  int64_t NowMicros() const override { return seconds * 1'000'000; }

  OutputPolicy policy() const { return {client, limit, push_limit, maxmemory, query_buffer_limit}; }
  void Reply(size_t size) { output.bytes().Append(std::string(size, 'r')); }
  void Push(size_t size) {
    Reply(size);
    output.NotePushed(size);
  }
  void Send(size_t size) {
    output.NoteSent(size);
    output.DropSent(/*buffered_input=*/0);
  }
  bool Passes() { return output.PassesLimit(policy(), *this); }
  bool RequestsWait() {
    output.ApplyBackpressure(policy());
    return output.under_backpressure();
  }
  void CheckThresholdIs(size_t size) {
    Reply(size);
    CHECK_FALSE(RequestsWait());
    Reply(1);
    CHECK(RequestsWait());
  }

  int64_t seconds = 1;
  OutputPolicy::Client client = OutputPolicy::Client::kOrdinary;
  OutputLimit limit;
  OutputLimit push_limit;
  size_t maxmemory = 0;
  size_t query_buffer_limit = 1024 * kMb;
  OutputBuffer output;
};

TEST_CASE_METHOD(OutputFixture, "output stays in order through partial sends") {
  const auto unsent = [&] { return std::string(output.unsent_bytes().data(), output.unsent()); };
  output.bytes().Append("0123456789");
  Send(2);
  CHECK(output.partly_sent());
  CHECK(unsent() == "23456789");
  Send(5);
  CHECK(output.bytes().size() == 3);
  output.bytes().Append("ab");
  CHECK(unsent() == "789ab");
  output.DiscardUnsent();
  CHECK(output.empty());
  output.FreeIfEmpty();
  output.bytes().Append("cd");
  output.FreeIfEmpty();
  CHECK(unsent() == "cd");
}

TEST_CASE_METHOD(OutputFixture, "a large output buffer is freed, and its size remembered") {
  Reply(kMb);
  CHECK(output.memory() == kMb);
  Send(kMb);
  CHECK(output.capacity() == 0);
  output.ReserveUsualSize();
  CHECK(output.capacity() >= OutputBuffer::kOrdinarySize);
  CHECK(output.capacity() < kMb);
  CHECK(output.memory() == 4 * kKb);
}

TEST_CASE_METHOD(OutputFixture, "the hard output limit counts only unsent bytes") {
  limit.hard = 100;
  Reply(99);
  CHECK_FALSE(Passes());
  Send(10);
  Reply(10);
  CHECK_FALSE(Passes());
  Reply(1);
  CHECK(Passes());
}

TEST_CASE_METHOD(OutputFixture, "the soft output limit must stay passed for its whole time") {
  limit = {0, 100, 5};
  Reply(100);
  CHECK_FALSE(Passes());
  seconds += 5;
  CHECK_FALSE(Passes());
  const bool catches_up = GENERATE(false, true);
  if (catches_up) {
    Send(100);
    Reply(100);
  }
  seconds += 1;
  CHECK(Passes() != catches_up);
}

TEST_CASE_METHOD(OutputFixture, "the limit on pushes excuses replies and the largest push") {
  push_limit.hard = 100;
  Reply(1000);
  Push(500);
  Push(99);
  CHECK_FALSE(Passes());
  Push(1);
  CHECK(Passes());
}

TEST_CASE_METHOD(OutputFixture, "backpressure begins at a margin that follows the settings") {
  SECTION("without maxmemory") { CheckThresholdIs(4 * kMb); }
  SECTION("a 64th of maxmemory") {
    maxmemory = 64 * kMb;
    CheckThresholdIs(kMb);
  }
  SECTION("but no less than 256 KB") {
    maxmemory = kMb;
    CheckThresholdIs(256 * kKb);
  }
  SECTION("the hard limit") {
    limit.hard = 5 * kMb;
    CheckThresholdIs(5 * kMb);
  }
  SECTION("twice the soft limit") {
    limit.soft = 3 * kMb;
    CheckThresholdIs(6 * kMb);
  }
}

TEST_CASE_METHOD(OutputFixture, "a client may have as much output as it has sent") {
  output.NoteReceived(2 * kMb);
  SECTION("on top of the margin") { CheckThresholdIs(6 * kMb); }
  SECTION("up to client-query-buffer-limit") {
    query_buffer_limit = kMb;
    CheckThresholdIs(5 * kMb);
  }
  SECTION("until it has read everything") {
    output.DropSent(/*buffered_input=*/100);
    CheckThresholdIs(4 * kMb + 100);
  }
  SECTION("but not before it has authenticated") {
    client = OutputPolicy::Client::kUnauthenticated;
    CheckThresholdIs(256 * kKb);
  }
}

TEST_CASE_METHOD(OutputFixture, "neither pushes nor a replica's output cause backpressure") {
  Push(5 * kMb);
  CHECK_FALSE(RequestsWait());
  Reply(5 * kMb);
  CHECK(RequestsWait());
  client = OutputPolicy::Client::kReplica;
  CHECK_FALSE(RequestsWait());
}

TEST_CASE_METHOD(OutputFixture, "backpressure may end at half the threshold") {
  CheckThresholdIs(4 * kMb);
  Send(2 * kMb);
  CHECK_FALSE(output.MayEndBackpressure(policy()));
  Send(1);
  CHECK(output.MayEndBackpressure(policy()));
}

TEST_CASE_METHOD(OutputFixture, "unread output counts against maxmemory only up to the margin") {
  maxmemory = 64 * kMb;
  Reply(3 * kMb);
  CHECK(output.UnchargedBytes(0, 100) == 0);
  CHECK(output.UnchargedBytes(maxmemory, 100) == 2 * kMb);
  REQUIRE(RequestsWait());
  CHECK(output.UnchargedBytes(maxmemory, 100) == 2 * kMb + 100);
}

TEST_CASE_METHOD(OutputFixture, "a stall ends when the socket takes a byte") {
  Reply(10);
  CHECK(output.MeasureStall(1000, /*sending=*/true) == 0);
  CHECK(output.MeasureStall(3000, /*sending=*/true) == 2000);
  Send(1);
  CHECK(output.MeasureStall(4000, /*sending=*/true) == 0);
  CHECK(output.MeasureStall(5000, /*sending=*/false) == 0);
  CHECK(output.MeasureStall(6000, /*sending=*/true) == 0);
}

}  // namespace
}  // namespace spillway
