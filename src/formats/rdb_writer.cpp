#include "formats/rdb_writer.h"

#include <algorithm>
#include <string>
#include <utility>

#include "base/text/text.h"
#include "encoding/byte_reader.h"
#include "engine/change.h"
#include "engine/engine.h"
#include "formats/import_visitor.h"
#include "types/rdb_value.h"

namespace spillway {
namespace {

constexpr size_t kMostWaiting = size_t{2} << 20;

void WriteUsage(RdbOutput& out, KeyUsage usage) {
  if (usage.idle_seconds) {
    out.Byte(RdbOpcode::kIdleTime);
    out.Length(*usage.idle_seconds);
  }
  if (usage.frequency) {
    out.Byte(RdbOpcode::kFrequency);
    out.Byte(*usage.frequency);
  }
}

absl::Status CheckTargetHasType(const TargetServer& target, const SavedKey& key) {
  if (!LacksType(target, key.value.type())) return absl::OkStatus();
  return Error("the key {} in database {} has the type {}, which {} lacks", Quoted(key.name),
               key.db, TypeName(key.value.type()), target.Name());
}

}  // namespace

RdbWriter::RdbWriter(File& file, ScratchMaker make_scratch, RdbStyle style)
    : style_(std::move(style)), file_(file), make_scratch_(std::move(make_scratch)) {
  waiting_.Append(RdbOutput::Header(version_));
}

void RdbWriter::AddField(std::string_view name, std::string_view value) {
  RdbOutput(waiting_).Field(name, value);
}

void RdbWriter::AddLibrary(std::string_view code) { RdbOutput(waiting_).Library(code); }

void RdbWriter::AddMetadata(std::string_view name, std::string_view value) {
  if (name.starts_with(kLibraryPrefix)) AddLibrary(value);
  if (name == kOriginName) AddField(name, value);
}

void RdbWriter::KeepUsage(Millis now, const EngineSettings& settings) {
  usage_time_ = now;
  usage_settings_ = &settings;
}

void RdbWriter::Add(const SavedKey& key) {
  const std::lock_guard lock(mutex_);
  refusal_.Update(CheckTargetHasType(style_.target, key));
  if (!refusal_.ok()) return worth_writing_.store(true, std::memory_order_relaxed);
  RdbOutput out(waiting_, style_);
  if (std::exchange(waiting_db_, key.db) != key.db) out.Database(key.db);
  CountKey(WriteKey(out, key));
  if (waiting_.size() < RdbOutput::kChunkSize) return;
  worth_writing_.store(true, std::memory_order_relaxed);
  congested_.store(waiting_.size() >= kMostWaiting, std::memory_order_relaxed);
}

absl::Status RdbWriter::Drain() {
  const std::lock_guard lock(file_mutex_);
  if (worth_writing_) Write(TakeWaiting());
  return failure_;
}

absl::Status RdbWriter::Stream(const SavedKey& key, absl::FunctionRef<void()> relieved) {
  const std::lock_guard file_lock(file_mutex_);
  Write(TakeWaiting());
  failure_.Update(CheckTargetHasType(style_.target, key));
  if (!failure_.ok()) return failure_;
  ByteBuffer chunk;
  RdbOutput out(chunk, style_, [&] {
    Write(chunk.view());
    chunk.Clear();
    if (!worth_writing_) return;
    SetAside(TakeWaiting());
    relieved();
  });
  out.Database(key.db);
  const int needed_version = WriteKey(out, key);
  Write(chunk.view());
  WriteWhatWasSetAside();
  const std::lock_guard lock(mutex_);
  CountKey(needed_version);
  return failure_;
}

absl::Status RdbWriter::Finish() {
  const std::lock_guard lock(file_mutex_);
  RdbOutput(waiting_).Byte(RdbOpcode::kEnd);
  Write(TakeWaiting());
  if (version_ != kPlainRdbVersion) RaiseVersion();
  ByteBuffer crc;
  RdbOutput(crc).LittleEndian(crc_);
  Write(crc.view());
  return failure_;
}

std::string_view RdbWriter::readers() const {
  if (version_ == kPlainRdbVersion) return "Redis 7.0 or later, or Valkey";
  if (IsValkeyRdbVersion(version_))
    return has_redis_types_ ? "Spillway only. For another server, run spillway-tool export --target"
                            : "Valkey 9.0 or later, not Redis";
  if (version_ == kActiveTimeRdbVersion) return "Redis 7.2 or later, or Valkey";
  if (version_ == kFieldExpiryTimeRdbVersion) return "Redis 7.4 or later, not Valkey";
  return version_ == kIdempotenceRdbVersion ? "Redis 8.6 or later, not Valkey"
                                            : "Redis 8.8 or later, not Valkey";
}

int RdbWriter::WriteKey(RdbOutput& out, const SavedKey& key) const {
  if (key.expiry_time) out.ExpiryTime(*key.expiry_time);
  if (usage_settings_ != nullptr)
    WriteUsage(out, KeyUsage::Of(key.mark, usage_time_, *usage_settings_));
  const RdbEncoding encoding = RdbEncodingOf(key.value, out.target());
  out.Byte(encoding.type);
  out.String(key.name);
  WriteRdbValue(out, encoding, key.value);
  return encoding.rdb_version;
}

std::string_view RdbWriter::TakeWaiting() {
  taken_.Clear();
  const std::lock_guard lock(mutex_);
  failure_.Update(refusal_);
  taken_.Swap(waiting_);
  waiting_db_ = -1;
  congested_ = worth_writing_ = false;
  return taken_.view();
}

void RdbWriter::Write(std::string_view bytes) {
  if (!failure_.ok()) return;
  failure_ = file_.Write(size_, bytes);
  size_ += bytes.size();
  crc_ = JonesCrc(bytes, crc_);
}

void RdbWriter::SetAside(std::string_view bytes) {
  const auto write = [&] {
    if (scratch_ == nullptr) {
      ASSIGN_OR_RETURN(scratch_, make_scratch_());
    }
    return scratch_->Write(std::exchange(scratch_size_, scratch_size_ + bytes.size()), bytes);
  };
  if (failure_.ok()) failure_ = write();
}

void RdbWriter::WriteWhatWasSetAside() {
  if (scratch_size_ == 0) return;
  ByteReader reader(*scratch_, std::exchange(scratch_size_, 0));
  while (reader.left() != 0 && failure_.ok()) {
    Write(reader.Take(std::min(reader.left(), RdbOutput::kChunkSize)));
    failure_.Update(reader.status());
  }
}

void RdbWriter::CountKey(int needed_version) {
  ++keys_;
  has_redis_types_ |= needed_version > kActiveTimeRdbVersion && !IsValkeyRdbVersion(needed_version);
  version_ = std::max(version_, needed_version);
}

// The checksum is linear: changing some bytes changes it by the checksum of the difference,
// followed by zeros for the rest of the file. So the file need not be read again.
void RdbWriter::RaiseVersion() {
  const std::string header = RdbOutput::Header(version_);
  uint64_t change = JonesCrc(header) ^ JonesCrc(RdbOutput::Header(kPlainRdbVersion));
  const std::string zeros(RdbOutput::kChunkSize, '\0');
  for (uint64_t done = header.size(); done < size_; done += zeros.size())
    change = JonesCrc(std::string_view(zeros).substr(0, size_ - done), change);
  crc_ ^= change;
  if (failure_.ok()) failure_ = file_.Write(0, header);
}

TargetServer UsualTarget(Engine& engine) {
  const auto origin = engine.metadata().find(kOriginName);
  return origin == engine.metadata().end() ? TargetServer()
                                           : TargetServer::OfOrigin(origin->second);
}

}  // namespace spillway
