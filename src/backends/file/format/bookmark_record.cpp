#include "backends/file/format/bookmark_record.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/memory/bytes.h"
#include "base/text/varint.h"
#include "engine/change.h"

namespace spillway {
namespace {

// A selected database is stored as its number plus one, so that zero means none.
void AppendSelection(ByteBuffer& out, int db) { out.AppendVarint(int64_t{db} + 1); }

int SelectionOf(uint64_t stored) {
  return static_cast<int>(std::min<uint64_t>(stored, INT32_MAX)) - 1;
}

// Writes a recipe's steps, as few as can be.
class RecipeStepWriter {
 public:
  explicit RecipeStepWriter(ByteBuffer& out) : out_(out) {}

  void Derive(int64_t records) {
    if (skipped_ != 0) EndStep();
    derived_ += records;
  }
  void Skip(int64_t records) { skipped_ += records; }
  void EndStep(std::string_view literal = {}, int db = -1) {
    out_.AppendVarint(std::exchange(derived_, 0));
    out_.AppendVarint(std::exchange(skipped_, 0));
    AppendSelection(out_, db);
    out_.AppendSized(literal);
  }
  // The records after the last step are derived.
  void Finish() { Derive(0); }

 private:
  ByteBuffer& out_;
  uint64_t derived_ = 0;
  uint64_t skipped_ = 0;
};

}  // namespace

void StoredBookmark::Apply(const Record& record) {
  if (record.kind == RecordKind::kBookmark) {
    std::string_view payload = record.payload;
    const std::optional<BookmarkFields> fields = BookmarkFields::Take(payload);
    // After an unfinished batch, the data lacks changes that the stream had.
    if (!fields || (records_left != 0 && record.key.empty())) history.clear();
    records_left = fields ? fields->records : 0;
    if (!fields) return;
    if (!record.key.empty()) history = record.key;
    offset = fields->offset;
    db = fields->db;
    return;
  }
  if (!CountsInBatch(record)) return;
  if (records_left != 0) {
    --records_left;
  } else if (record.kind != RecordKind::kMetadata || record.key.starts_with(kLibraryPrefix)) {
    history.clear();  // the data has changed outside the stream
  }
}

void StoredBookmark::Encode(ByteBuffer& out) const {
  out.AppendSized(history);
  BookmarkFields{records_left, offset, db}.AppendTo(out);
}

std::optional<StoredBookmark> StoredBookmark::Decode(std::string_view& in) {
  const std::optional<std::string_view> text = TakeSized(in);
  const std::optional<BookmarkFields> fields = BookmarkFields::Take(in);
  if (!text || !fields) return std::nullopt;
  return StoredBookmark{{std::string(*text), fields->offset, fields->db}, fields->records};
}

std::optional<BookmarkFields> BookmarkFields::Take(std::string_view& payload) {
  std::array<uint64_t, 3> numbers{};
  if (!TakeVarints(payload, numbers) || numbers[1] > INT64_MAX) return std::nullopt;
  return BookmarkFields{numbers[0], static_cast<int64_t>(numbers[1]), SelectionOf(numbers[2])};
}

void BookmarkFields::AppendTo(ByteBuffer& payload) const {
  payload.AppendVarint(records);
  payload.AppendVarint(offset);
  AppendSelection(payload, db);
}

void StoredRecipe::Encode(const LogBatch& batch, ByteBuffer& payload) {
  const StreamRecipe& recipe = *batch.note.recipe;
  payload.AppendVarint(batch.note.bookmark->offset - recipe.start);
  AppendSelection(payload, recipe.first_db);
  char* const sum = payload.Reserve(sizeof(recipe.checksum));
  StoreLittleEndian(sum, recipe.checksum);
  payload.ExtendTo(sum + sizeof(recipe.checksum));

  RecipeStepWriter writer(payload);
  std::string_view literals = recipe.literals.view();
  auto stored = batch.commits.begin();
  for (const StreamRecipe::Part& part : recipe.parts) {
    for (; stored != batch.commits.end() && (*stored)->position <= part.position; ++stored) {
      if ((*stored)->position == part.position && part.literal_size == 0) {
        writer.Derive((*stored)->records);
      } else {
        writer.Skip((*stored)->records);
      }
    }
    if (part.literal_size == 0) continue;
    writer.EndStep(literals.substr(0, part.literal_size), part.db);
    literals.remove_prefix(part.literal_size);
  }
  for (; stored != batch.commits.end(); ++stored) writer.Skip((*stored)->records);
  writer.Finish();
}

std::optional<StoredRecipe> StoredRecipe::Decode(const BookmarkFields& fields,
                                                 std::string_view payload) {
  std::array<uint64_t, 2> head{};
  if (!TakeVarints(payload, head) || std::cmp_greater(head[0], fields.offset) ||
      payload.size() < sizeof(uint32_t)) {
    return std::nullopt;
  }
  StoredRecipe recipe{fields.offset - static_cast<int64_t>(head[0]), SelectionOf(head[1]),
                      LoadLittleEndian<uint32_t>(payload.data())};
  payload.remove_prefix(sizeof(uint32_t));

  uint64_t left = fields.records;
  while (!payload.empty()) {
    std::array<uint64_t, 3> numbers{};
    if (!TakeVarints(payload, numbers)) return std::nullopt;
    const auto [derived, skipped, db] = numbers;
    const std::optional<std::string_view> literal = TakeSized(payload);
    if (!literal || derived > left || skipped > left - derived) return std::nullopt;
    left -= derived + skipped;
    recipe.steps.push_back({derived, skipped, SelectionOf(db), std::string(*literal)});
  }
  recipe.steps.push_back({.derived = left});
  return recipe;
}

}  // namespace spillway
