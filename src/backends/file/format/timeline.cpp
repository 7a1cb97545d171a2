#include "backends/file/format/timeline.h"

#include <array>

#include <absl/time/time.h>

#include "base/text/varint.h"

namespace spillway {

void Timeline::Encode(ByteBuffer& out) const {
  out.AppendVarint(ZigZag(first_time));
  out.AppendVarint(ZigZag(last_time));
  out.AppendVarint(first_flush);
  out.AppendVarint(ZigZag(last_flush_time));
}

Timeline Timeline::Decode(std::string_view in) {
  std::array<uint64_t, 4> fields{};
  if (!TakeVarints(in, fields)) return {};
  return {UnZigZag(fields[0]), UnZigZag(fields[1]), fields[2], UnZigZag(fields[3])};
}

Record TimeRecord(Millis time, ByteBuffer& payload) {
  payload.Clear();
  payload.AppendVarint(ZigZag(time));
  return {.kind = RecordKind::kTime, .payload = payload.view()};
}

std::optional<Millis> TimeOf(const Record& record) {
  if (record.kind != RecordKind::kTime) return std::nullopt;
  std::string_view payload = record.payload;
  const std::optional<uint64_t> time = TakeVarint(payload);
  return time ? std::optional(UnZigZag(*time)) : std::nullopt;
}

std::string IsoTime(Millis time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::FromUnixMillis(time), absl::UTCTimeZone());
}

}  // namespace spillway
