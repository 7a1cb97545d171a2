#include "tool/damage.h"

#include <algorithm>

namespace spillway {
namespace {

constexpr uint64_t kLongestFront = uint64_t{64} << 10;
// The search for sound records passes over one whose key is longer than this.
constexpr uint64_t kLookahead = uint64_t{4} << 10;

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

}  // namespace

absl::StatusOr<Damage> Damage::Examine(const FileView& view, uint64_t offset) {
  RecordReader reader(view, RecordReader::kScattered);
  const absl::StatusOr<StoredRecord> known = reader.ReadOrIdentify(offset, Certainty::kLikely);
  if (known.ok())
    return Damage{offset, known->next, Reading::kIdentified, std::string(known->encoded)};
  if (!IsDamage(known.status())) return known.status();

  ASSIGN_OR_RETURN(const std::string front, BytesAt(view, offset, kLongestFront));
  ASSIGN_OR_RETURN(const uint64_t next, NextSoundRecord(view, offset + 1));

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
