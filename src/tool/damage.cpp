#include "tool/damage.h"

#include <algorithm>

#include <absl/strings/match.h>

namespace spillway {
namespace {

constexpr uint64_t kLongestFront = uint64_t{64} << 10;
// The search for sound records passes over one whose key is longer than this.
constexpr uint64_t kLookahead = uint64_t{4} << 10;

absl::StatusOr<std::string> BytesAt(const FileView& view, uint64_t offset, uint64_t most) {
  std::string bytes(std::min(most, view.end - offset), '\0');
  RETURN_IF_ERROR(view.file.Read(offset, bytes));
  return bytes;
}

// Random bytes often claim to be a huge record, and checking each would take for ever.
absl::StatusOr<bool> SeemsFollowed(const FileView& view, uint64_t offset) {
  for (int seen = 0; seen < 2 && offset < view.end; ++seen) {
    ASSIGN_OR_RETURN(const std::string front, BytesAt(view, offset, kLookahead));
    const uint64_t size = ApparentSize(front, view.end - offset);
    if (size == 0) return false;
    if (DecodeRecord(front)->kind == RecordKind::kIndex) break;
    offset += size;
  }
  return true;
}

// The end of the file counts as sound.
absl::StatusOr<bool> IsSoundAt(const FileView& view, uint64_t offset) {
  if (offset == view.end) return true;
  absl::Status read = RecordReader(view, RecordReader::kScattered).Read(offset).status();
  if (read.ok() || IsDamage(read)) return read.ok();
  return read;
}

absl::StatusOr<uint64_t> NextSoundRecord(const FileView& view, uint64_t from) {
  for (; from < view.end; from += kLongestFront) {
    ASSIGN_OR_RETURN(const std::string window, BytesAt(view, from, kLongestFront + kLookahead));
    for (uint64_t i = 0; i < std::min<uint64_t>(window.size(), kLongestFront); ++i) {
      const uint64_t offset = from + i;
      const uint64_t size = ApparentSize(std::string_view(window).substr(i), view.end - offset);
      if (size == 0) continue;
      ASSIGN_OR_RETURN(const bool likely,
                       size <= kLongestFront ? true : SeemsFollowed(view, offset + size));
      ASSIGN_OR_RETURN(const bool sound, likely ? IsSoundAt(view, offset) : false);
      if (sound) return offset;
    }
  }
  return view.end;
}

// Looks for the one byte whose change makes `record` sound. So many tries leave the checksum too
// weak to vouch for a value, but strong enough to tell whose value it was.
std::optional<std::string> WithOneByteMended(std::string record, uint64_t seed) {
  constexpr size_t kMostBytesPerTry = size_t{1} << 20;
  for (size_t i = 0; i < record.size() && i * record.size() < kMostBytesPerTry; ++i) {
    // The last step restores the byte.
    for (int step = 0; step < 256; ++step) {
      record[i] = static_cast<char>(record[i] + 1);
      if (RecordSize(record) == record.size() && RecordIsIntact(record, seed) &&
          DecodeRecord(record)) {
        return record;
      }
    }
  }
  return std::nullopt;
}

// The record that took up all `extent` bytes, if one damaged byte is all that hides it.
std::optional<std::string> Confirm(const std::string& front, uint64_t extent, uint64_t seed) {
  constexpr size_t kLongestIndexRecord = 16;
  for (size_t size = 1; size <= kLongestIndexRecord && extent > kLookahead; ++size) {
    std::optional<std::string> mended = WithOneByteMended(front.substr(0, size), seed);
    if (!mended || DecodeRecord(*mended)->kind != RecordKind::kIndex) continue;
    std::string_view payload = DecodeRecord(*mended)->payload;
    if (TakeVarint(payload) == extent - size) return mended;
  }
  return extent <= front.size() ? WithOneByteMended(front.substr(0, extent), seed) : std::nullopt;
}

}  // namespace

// A record that runs past the end shares its code with some of the system's errors.
bool IsDamage(const absl::Status& status) {
  return absl::IsDataLoss(status) ||
         (absl::IsOutOfRange(status) && absl::StrContains(status.message(), "is damaged at"));
}

uint64_t ApparentSize(std::string_view front, uint64_t room) {
  const uint64_t size = RecordSize(front).value_or(0);
  return size <= room && DecodeRecord(front.substr(0, size)) ? size : 0;
}

absl::StatusOr<Damage> Damage::Examine(const FileView& view, uint64_t offset) {
  ASSIGN_OR_RETURN(const std::string front, BytesAt(view, offset, kLongestFront));
  ASSIGN_OR_RETURN(const uint64_t next, NextSoundRecord(view, offset + 1));
  if (std::optional<std::string> mended = Confirm(front, next - offset, view.seed))
    return Damage{offset, next, Reading::kConfirmed, *std::move(mended)};

  // Its own length comes before the search, since a value may hold a copy of sound records.
  const uint64_t size = ApparentSize(front, view.end - offset);
  ASSIGN_OR_RETURN(const bool framed,
                   size >= next - offset ? IsSoundAt(view, offset + size) : false);
  if (framed) return Damage{offset, offset + size, Reading::kOneRecord, front.substr(0, size)};
  return Damage{offset, next, Reading::kGuess, front.substr(0, next - offset)};
}

const Damage* DamageAt(std::span<const Damage> all, uint64_t offset) {
  const auto found = std::ranges::upper_bound(all, offset, {}, &Damage::end);
  return found != all.end() && found->offset <= offset ? &*found : nullptr;
}

}  // namespace spillway
