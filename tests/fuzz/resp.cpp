// A client's bytes. They must parse the same however they are cut into reads and batches. The
// first two bytes choose the cuts and the limits.

#include "resp/request_parser.h"
#include "support/command_maker.h"

namespace spillway::fuzz {
namespace {

// The requests in RESP, then the error if there is one.
struct ParsedRequests {
  std::string requests;
  std::string error;
};

ParsedRequests ParseInReads(std::string_view input, const RequestLimits& limits,
                            absl::FunctionRef<size_t()> read_size) {
  ParsedRequests parsed;
  RequestParser parser;
  RequestBatch batch;
  size_t start = 0;
  for (size_t end = 0; end < input.size() && parsed.error.empty();) {
    end = std::min(end + read_size(), input.size());
    do {
      // A buffer may move between reads, and nothing may be read past its end.
      const std::vector<char> buffer(input.begin() + start, input.begin() + end);
      parsed.error = Message(parser.Parse({buffer.data(), buffer.size()}, limits, batch));
      Require(batch.size() <= limits.max_requests && batch.consumed() <= buffer.size(),
              "a batch is too large");
      for (size_t i = 0; i < batch.size(); ++i) {
        Require(!batch.args(i).empty() && batch.end_of(i) <= batch.consumed(),
                "a request is amiss");
        parsed.requests += RespOf({batch.args(i).begin(), batch.args(i).end()});
      }
      start += batch.consumed();
    } while (batch.size() != 0 && parsed.error.empty());
  }
  return parsed;
}

class RespTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    const uint8_t cuts = TakeByte(input);
    const uint8_t choices = TakeByte(input);
    RequestLimits limits{.max_bulk_size = (choices & 1) == 0 ? 1 << 20 : 20,
                         .authenticated = (choices & 2) == 0};
    const ParsedRequests whole = ParseInReads(input, limits, [&] { return input.size(); });

    limits.max_requests = 1 + choices / 4 % 4;
    Random random(cuts);
    const ParsedRequests cut = ParseInReads(input, limits, [&] { return 1 + random.Below(cuts); });
    RequireSame(cut.requests, whole.requests, "the cuts change the requests");
    RequireSame(cut.error, whole.error, "the cuts change the error");

    const ParsedRequests again = ParseInReads(whole.requests, {}, [&] { return SIZE_MAX / 2; });
    RequireSame(again.requests + again.error, whole.requests, "requests do not read back");
  }

  Texts Seeds() override {
    return {"\1\4" + RespOfLines("set key \"a value\\r\\n\"\nget ''\nping"),
            "\7\2set a \"\\x41\\n\" 'it\\'s'\r\n\r\n*0\r\n*-1\r\nping\n",
            "\3\1*2\r\n$100\r\n" + std::string(100, 'm') + "\r\n$1\r\n"};
  }

  Texts Words() override { return {"\r\n", "*11\r\n", "$16385\r\n", "2147483648", "\\x", "-1"}; }

  size_t longest_input() const override { return 1024; }
};

}  // namespace

std::unique_ptr<Target> MakeRespTarget() { return std::make_unique<RespTarget>(); }

}  // namespace spillway::fuzz
