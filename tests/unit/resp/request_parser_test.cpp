#include "resp/request_parser.h"

#include <malloc.h>

#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"
#include "base/text/text.h"

namespace spillway {
namespace {

using Requests = std::vector<std::vector<std::string>>;

// Takes input in pieces and keeps what the parser has not used up, as a connection does.
struct Receiver {
  void Feed(std::string_view piece) {
    if (!error.empty()) return;
    unread += piece;
    do {
      // A block of the exact size, so that the sanitizer sees a read past the end.
      const std::vector<char> input(unread.begin(), unread.end());
      error = Message(parser.Parse({input.data(), input.size()}, limits, batch));
      for (size_t i = 0; i < batch.size(); ++i) {
        requests.emplace_back(batch.args(i).begin(), batch.args(i).end());
      }
      unread.erase(0, batch.consumed());
    } while (error.empty() && batch.size() == limits.max_requests);
  }

  RequestLimits limits;
  RequestParser parser;
  RequestBatch batch;
  std::string unread;
  Requests requests;
  std::string error;
};

std::string Encoded(const Requests& requests) {
  std::string bytes;
  for (const std::vector<std::string>& words : requests) {
    bytes += fmt::format("*{}\r\n", words.size());
    for (const std::string& word : words) bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
  }
  return bytes;
}

std::string ProtocolError(std::string_view cause) {
  return fmt::format("ERR Protocol error: {}", cause);
}

// The outcome must be the same in two pieces, wherever the cut is, and one byte at a time.
void CheckEverySplit(std::string_view input, const Requests& requests, std::string_view error = "",
                     const RequestLimits& limits = {}) {
  INFO(Quoted(input));
  const auto check = [&](const Receiver& receiver) {
    REQUIRE(receiver.requests == requests);
    REQUIRE(receiver.error == error);
    if (error.empty()) REQUIRE(receiver.unread.empty());
  };
  Receiver bytewise{limits};
  for (size_t cut = 0; cut < input.size(); ++cut) {
    CAPTURE(cut);
    Receiver receiver{limits};
    receiver.Feed(input.substr(0, cut));
    receiver.Feed(input.substr(cut));
    check(receiver);
    bytewise.Feed(input.substr(cut, 1));
  }
  check(bytewise);
}

// How much more of the heap is in use once `input` has been parsed.
size_t HeapGrowthFrom(std::string_view input) {
  const auto in_use = [] {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
  };
  RequestParser parser;
  RequestBatch batch;
  const size_t before = in_use();
  const bool parsed = parser.Parse(input, {}, batch).ok();
  const size_t after = in_use();
  REQUIRE(parsed);
  return after - std::min(before, after);
}

}  // namespace

TEST_CASE("arrays parse alike wherever they are split") {
  const Requests requests = {
      {"PING"},
      {"SET", "", std::string("\0\r\n$3\r\n*1\r\n", 11)},
      {std::string(9, 'a'), std::string(10, 'b'), std::string(99, 'c'), std::string(100, 'd')},
      std::vector<std::string>(10, "ten"),
      std::vector<std::string>(100, ""),
  };
  CheckEverySplit(Encoded(requests), requests);
}

TEST_CASE("inline requests parse alike wherever they are split") {
  CheckEverySplit("PING\r\n  get \t key \n", {{"PING"}, {"get", "key"}});
  CheckEverySplit("set \"a b\\x41\\n\" 'it\\'s' \"\"\r\n", {{"set", "a bA\n", "it's", ""}});
  CheckEverySplit("one\r\n*1\r\n$3\r\ntwo\r\n$5\r\n", {{"one"}, {"two"}, {"$5"}});
}

TEST_CASE("empty requests are used up and not reported") {
  CheckEverySplit("\r\n\n \t\r\n*0\r\n*-1\r\nPING\r\n*-100\r\n\r\n", {{"PING"}});
}

TEST_CASE("random pipelines parse alike in random pieces and batches") {
  Random random(GENERATE(1, 2, 3));
  Requests requests(300);
  for (std::vector<std::string>& words : requests) {
    words.resize(1 + random.Below(12));
    for (std::string& word : words) {
      word.resize(random.Below(size_t{1} << random.Below(11)));
      for (char& byte : word) byte = "\r\n*$01x"[random.Below(8)];
    }
  }
  const std::string input = Encoded(requests);
  Receiver receiver{{.max_requests = 1 + random.Below(5)}};
  for (size_t at = 0, size = 0; at < input.size(); at += size) {
    size = 1 + random.Below(size_t{1} << random.Below(14));
    receiver.Feed(std::string_view(input).substr(at, size));
  }
  CHECK(receiver.error.empty());
  CHECK(receiver.unread.empty());
  CHECK(receiver.requests == requests);
}

TEST_CASE("a malformed request gets Redis's error, after the requests before it") {
  const auto [input, cause] = GENERATE(table<std::string, std::string>({
      {"*\r\n", "invalid multibulk length"},
      {"*x\r\n", "invalid multibulk length"},
      {"*01\r\n", "invalid multibulk length"},
      {"*+1\r\n", "invalid multibulk length"},
      {"*1 \r\n", "invalid multibulk length"},
      {"*2147483648\r\n", "invalid multibulk length"},
      {"*99999999999999999999\r\n", "invalid multibulk length"},
      {"*1\r\n$\r\n", "invalid bulk length"},
      {"*1\r\n$-1\r\n", "invalid bulk length"},
      {"*1\r\n$03\r\n", "invalid bulk length"},
      {"*2\r\n$1\r\na\r\n$1x\r\n", "invalid bulk length"},
      {"*1\r\n$536870913\r\n", "invalid bulk length"},
      {"*1\r\n:1\r\n", "expected '$', got ':'"},
      {"*2\r\n$1\r\na\r\n*1\r\n", "expected '$', got '*'"},
      {"get \"key\r\n", "unbalanced quotes in request"},
      {"get 'key'x\r\n", "unbalanced quotes in request"},
  }));
  CheckEverySplit("before\r\n" + input + "after\r\n", {{"before"}}, ProtocolError(cause));
}

TEST_CASE("a line's end is awaited for 64 KB and no longer") {
  const auto [before, marker, cause] = GENERATE(table<std::string, char, std::string>({
      {"", 'a', "too big inline request"},
      {"", '*', "too big mbulk count string"},
      {"*1\r\n", '$', "too big bulk count string"},
      {"*1\r\n", 'a', "too big bulk count string"},
  }));
  Receiver receiver;
  receiver.Feed(before + marker + std::string((64 << 10) - 1, '1'));
  CHECK(receiver.error.empty());
  receiver.Feed("1");
  CHECK(receiver.error == ProtocolError(cause));
}

TEST_CASE("a bulk string may be as long as the limit") {
  const RequestLimits limits{.max_bulk_size = 5};
  CheckEverySplit(Encoded({{"12345"}}), {{"12345"}}, "", limits);
  CheckEverySplit("*1\r\n$6\r\n", {}, ProtocolError("invalid bulk length"), limits);
}

TEST_CASE("an unauthenticated client may send only small requests") {
  const RequestLimits limits{.authenticated = false};
  CheckEverySplit("*11\r\n", {}, ProtocolError("unauthenticated multibulk length"), limits);
  CheckEverySplit("*1\r\n$16385\r\n", {}, ProtocolError("unauthenticated bulk length"), limits);

  const Requests largest = {std::vector<std::string>(10, std::string(16384, 'x'))};
  Receiver receiver{limits};
  receiver.Feed(Encoded(largest));
  CHECK(receiver.requests == largest);
}

TEST_CASE("parsing can start again after any request of a batch") {
  const std::string_view input = "*1\r\n$1\r\na\r\nb\r\n*2\r\n$1\r\nc\r\n$1";
  RequestParser parser;
  RequestBatch batch;
  REQUIRE(parser.Parse(input, {}, batch).ok());
  REQUIRE(batch.size() == 2);
  CHECK(batch.args(0)[0].data() == &input[input.find('a')]);

  parser.Reset();
  REQUIRE(parser.Parse(input.substr(batch.end_of(0)), {}, batch).ok());
  REQUIRE(batch.size() == 1);
  CHECK(batch.args(0)[0] == "b");
}

TEST_CASE("the parser holds memory for words that arrived, and for nothing else") {
  constexpr size_t kLittle = 1024;
  CHECK(HeapGrowthFrom("*2147483647\r\n$3\r\nSET\r\n") < kLittle);
  CHECK(HeapGrowthFrom("*2\r\n$3\r\nGET\r\n$536870912\r\nthe start") < kLittle);
  CHECK(HeapGrowthFrom(std::string(100'000, '\n')) < kLittle);
}

}  // namespace spillway
