#include "backends/file/key_walk.h"

#include <utility>

namespace spillway {
namespace {

// Visits the keys of a listing: first those in the index, then those in the tail.
class KeyWalk {
 public:
  KeyWalk(DataFile& file, KeyListing listing, StoredKeyVisitor visit)
      : file_(file),
        listing_(std::move(listing)),
        visit_(visit),
        fingerprinter_(file.log().seed()),
        in_order_(file.view(), RecordReader::kSequential),
        scattered_(file.view(), RecordReader::kScattered) {}

  void Run() {
    while (!listing_.heads.empty()) {
      if (!Offer(LoadIndexed(listing_.heads.TakeLowest()))) return;
    }
    for (const TailItem& item : listing_.tail.items()) {
      if (!Offer(LoadRecent(item))) return;
    }
  }

 private:
  using Loaded = absl::StatusOr<std::optional<StoredKey>>;

  bool Offer(Loaded loaded) {
    if (!loaded.ok()) return visit_(loaded.status());
    return !loaded->has_value() || visit_(**std::move(loaded));
  }

  Loaded LoadIndexed(uint64_t head) {
    absl::StatusOr<StoredRecord> record = in_order_.Read(head);
    if (IsDamage(record.status())) record = file_.IdentifyHead(in_order_, head);
    RETURN_IF_ERROR(record.status());
    if (!listing_.map.DatabaseOf(record->keyspace) || NewestInTail(*record) != 0)
      return std::nullopt;
    Loaded loaded = LoadChain(scattered_, *record, {}, file_.limits());
    if (loaded.ok() || !IsIndexDamage(loaded.status())) return loaded;
    return file_.Find(record->keyspace, record->key);
  }

  // A key in the tail is visited once, at its newest record.
  Loaded LoadRecent(const TailItem& item) {
    if (item.kind == RecordKind::kDelete || !listing_.map.DatabaseOf(item.keyspace) ||
        NewestInTail(item.fingerprint()) != item.offset) {
      return std::nullopt;
    }
    ASSIGN_OR_RETURN(const StoredRecord record,
                     in_order_.ReadOrIdentify(item.offset, Certainty::kLikely));
    if (item.kind != RecordKind::kPut) return file_.Find(record.keyspace, record.key);
    return LoadChain(scattered_, record, {}, file_.limits());
  }

  uint64_t NewestInTail(const Record& record) {
    return listing_.tail.items().empty()
               ? 0
               : NewestInTail(fingerprinter_(record.keyspace, record.key));
  }
  uint64_t NewestInTail(KeyFingerprint fingerprint) {
    return listing_.tail.NewestOffset(fingerprint);
  }

  DataFile& file_;
  KeyListing listing_;
  StoredKeyVisitor visit_;
  KeyFingerprinter fingerprinter_;
  RecordReader in_order_;
  RecordReader scattered_;
};

}  // namespace

absl::Status ForEachStoredKey(DataFile& file, StoredKeyVisitor visit) {
  ASSIGN_OR_RETURN(KeyListing listing, file.ListKeys());
  KeyWalk(file, std::move(listing), visit).Run();
  return absl::OkStatus();
}

}  // namespace spillway
