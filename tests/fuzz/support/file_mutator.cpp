#include "support/file_mutator.h"

#include "backends/file/format/file_hashes.h"
#include "backends/file/format/file_header.h"
#include "backends/file/format/record.h"
#include "base/memory/bytes.h"
#include "support/target.h"

namespace spillway::fuzz {
namespace {

// From docs/file-format.md.
constexpr size_t kSeedPlace = 16;
constexpr size_t kCheckpointPlace = 24;
constexpr size_t kHeaderFieldsEnd = 40;
constexpr size_t kHeaderChecksumPlace = 92;
constexpr size_t kIndexBlockSize = 4096;

uint64_t GapAfter(std::string_view bytes) {
  std::optional<Record> record = DecodeRecord(bytes);
  return record && record->kind == RecordKind::kIndex ? TakeVarint(record->payload).value_or(0) : 0;
}

std::vector<size_t> BlocksIn(std::string_view file) {
  std::vector<size_t> blocks;
  for (const std::string_view record : RecordsIn(file)) {
    const size_t start = record.end() - file.begin();
    const size_t end = start + std::min(GapAfter(record), file.size() - start);
    for (size_t block = (start + kIndexBlockSize - 1) / kIndexBlockSize * kIndexBlockSize;
         block + kIndexBlockSize <= end; block += kIndexBlockSize) {
      blocks.push_back(block);
    }
  }
  return blocks;
}

void Reseal(std::string& file) {
  const std::string_view bytes = file;
  const auto seed = LoadLittleEndian<uint64_t>(&file[kSeedPlace]);
  StoreLittleEndian(&file[kHeaderChecksumPlace],
                    FileChecksum(bytes.substr(0, kHeaderChecksumPlace), 0));
  for (const std::string_view record : RecordsIn(file)) {
    StoreLittleEndian(&file[record.begin() - bytes.begin()],
                      static_cast<uint32_t>(FileChecksum(record.substr(4), seed)));
  }
  for (const size_t block : BlocksIn(file))
    StoreLittleEndian(&file[block],
                      FileChecksum(bytes.substr(block + 8, kIndexBlockSize - 8), seed + block));
}

// Offsets that lead past these bytes stay right.
void MutateInPlace(std::string& file, size_t start, size_t size) {
  const std::string mutated = MutateBytes(file.substr(start, size), 0);
  file.replace(start, mutated.size(), mutated);
}

void MutateSlot(std::string& file, size_t block, size_t record_offset, Random& random) {
  std::vector<size_t> slots = {block + 8};
  for (size_t slot = block + 8; slot < block + kIndexBlockSize; slot += 8) {
    if (LoadLittleEndian<uint64_t>(&file[slot]) != 0) slots.push_back(slot);
  }
  const size_t slot = PickFrom(slots, random);
  const uint64_t choice = random.Below(4);
  if (choice == 0) MutateInPlace(file, slot, 8);
  if (choice == 1) StoreLittleEndian(&file[slot], static_cast<uint32_t>(record_offset));
  if (choice == 2) StoreLittleEndian(&file[slot], uint64_t{0});
  if (choice == 3)
    StoreLittleEndian(&file[slot], LoadLittleEndian<uint64_t>(&file[PickFrom(slots, random)]));
}

std::string WithBodyMutated(std::string_view record) {
  std::string_view body = record.substr(4);
  TakeVarint(body);
  ByteBuffer mutated;
  mutated.Append(record.substr(0, 4));
  mutated.AppendSized(MutateBytes(std::string(body)));
  return std::string(mutated.view());
}

}  // namespace

std::vector<std::string_view> RecordsIn(std::string_view file) {
  std::vector<std::string_view> records;
  std::string_view rest = file.substr(std::min(file.size(), FileHeader::kSize));
  for (uint64_t size = 0; (size = RecordSize(rest).value_or(UINT64_MAX)) <= rest.size();) {
    records.push_back(std::exchange(rest, rest.substr(size)).substr(0, size));
    rest.remove_prefix(std::min(GapAfter(records.back()), rest.size()));
  }
  return records;
}

std::string MutateDataFile(std::string file, Random& random) {
  const std::vector<std::string_view> records = RecordsIn(file);
  if (records.empty()) return MutateBytes(std::move(file));
  const std::string_view picked = PickFrom(records, random);
  const size_t offset = picked.data() - file.data();
  const std::string record(picked);
  const std::vector<size_t> blocks = BlocksIn(file);
  const uint64_t choice = random.Below(16);
  if (choice == 0) {
    MutateInPlace(file, 8, kHeaderFieldsEnd - 8);
  } else if (choice == 1) {
    StoreLittleEndian(&file[kCheckpointPlace], random.Below(2) * offset);
  } else if (choice == 2) {
    file.resize(offset + random.Below(record.size()));
  } else if (choice == 3) {
    file.erase(offset, record.size());
  } else if (choice < 6) {
    file += choice == 4 ? record : WithBodyMutated(record);
  } else if (choice < 8) {
    file.replace(offset, record.size(), WithBodyMutated(record));
  } else if (choice < 10 && !blocks.empty()) {
    MutateSlot(file, PickFrom(blocks, random), offset, random);
  } else {
    const size_t start = 4 + random.Below(record.size() - 4);
    MutateInPlace(file, offset + start, std::min<size_t>(record.size() - start, 4));
  }
  if (random.Below(16) != 0) Reseal(file);
  return file;
}

}  // namespace spillway::fuzz
