#include "formats/aof_reader.h"

#include <map>
#include <ranges>
#include <utility>

#include "base/memory/user_data.h"
#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {
namespace {

constexpr std::string_view kCommandDamaged = "a command is damaged";

// Reads a line such as "*3" or "$5", and returns its number.
uint64_t ReadHeaderLine(ByteReader& reader, char marker) {
  constexpr size_t kLongest = 24;
  const std::string_view ahead = reader.Peek(kLongest);
  const size_t end = ahead.find("\r\n");
  // Reading past the end fails as "cut short", which is truer here than "damaged".
  const bool begins_well = ahead.empty() || ahead.starts_with(marker);
  if (begins_well && end == std::string_view::npos && ahead.size() < kLongest)
    reader.Take(kLongest);
  const bool whole = end != std::string_view::npos && ahead.starts_with(marker);
  const int64_t number = whole ? ParseInteger(ahead.substr(1, end - 1)).value_or(-1) : -1;
  if (number < 0) reader.Fail(kCommandDamaged);
  if (!reader.ok()) return 0;
  reader.Take(end + 2);
  return number;
}

// Reads one command after another, each an array of bulk strings.
class CommandReader {
 public:
  explicit CommandReader(ByteReader& reader) : reader_(reader) {}

  // The words are valid until the next call. There are none for an annotation, such as a timestamp,
  // and after a failure.
  Args Next() {
    bytes_.Clear();
    sizes_.clear();
    if (reader_.Peek(1) == "#") {
      while (reader_.ok() && reader_.Byte() != '\n') {
      }
      return {};
    }
    const uint64_t count = ReadHeaderLine(reader_, '*');
    if (count == 0) reader_.Fail(kCommandDamaged);
    while (sizes_.size() < count && reader_.ok()) {
      sizes_.push_back(ReadHeaderLine(reader_, '$'));
      bytes_.Append(reader_.Take(sizes_.back()));
      if (reader_.Take(2) != "\r\n") reader_.Fail(kCommandDamaged);
    }
    if (!reader_.ok()) return {};
    words_.clear();
    const char* next = bytes_.data();
    for (const size_t size : sizes_) words_.emplace_back(std::exchange(next, next + size), size);
    return words_;
  }

 private:
  ByteReader& reader_;
  ByteBuffer bytes_;
  std::vector<size_t> sizes_;
  std::vector<std::string_view> words_;
};

}  // namespace

bool StartsAsCommands(std::string_view first_bytes) {
  return first_bytes.starts_with('*') || first_bytes.starts_with('#');
}

absl::Status ReadCommands(ByteReader& reader, ImportVisitor& visitor) {
  CommandReader commands(reader);
  bool in_transaction = false;
  uint64_t whole_through = reader.offset();
  while (reader.ok() && reader.left() != 0) {
    const uint64_t start = reader.offset();
    const Args words = commands.Next();
    if (words.empty()) continue;
    if (EqualsIgnoreCase(words[0], "multi")) in_transaction = true;
    if (EqualsIgnoreCase(words[0], "exec")) in_transaction = false;
    if (const absl::Status ran = visitor.OnCommand(words); !ran.ok())
      return Error("the command at offset {} failed: {}", start, ShownCommandError(Message(ran)));
    if (!in_transaction) whole_through = reader.offset();
    RETURN_IF_ERROR(visitor.OnProgress(reader.offset(), reader.size()));
  }
  const bool cut = reader.ok() ? in_transaction : reader.cut_short();
  if (cut && visitor.OnCutTail(whole_through, reader.size())) return absl::OkStatus();
  if (in_transaction) reader.Fail("it is cut short inside a transaction");
  if (!absl::IsDataLoss(reader.status())) return reader.status();
  if (!cut && visitor.OnCorruptTail(whole_through, reader.size())) return absl::OkStatus();
  return absl::DataLossError(fmt::format(
      "{}. `redis-check-aof --fix` keeps the commands before that", Message(reader.status())));
}

absl::StatusOr<std::vector<std::string>> ParseAofManifest(std::string_view text) {
  constexpr std::string_view kNotInNames("/\0", 2);
  std::vector<std::string> names;
  bool has_base = false;
  int number = 0;
  for (const auto part : std::views::split(text, '\n')) {
    ++number;
    const std::string_view line(part.begin(), part.end());
    if (line.empty() || line.starts_with('#')) continue;
    const std::vector<std::string> words = SplitWords(line).value_or(std::vector<std::string>());
    std::map<std::string, std::string> fields;
    for (size_t i = 0; i + 1 < words.size(); i += 2) fields[words[i]] = words[i + 1];
    const std::string& name = fields["file"];
    const std::string& type = fields["type"];  // base, increment, or history
    const bool good_name = !name.empty() && name.find_first_of(kNotInNames) == std::string::npos;
    const bool good_type = type == "i" || type == "h" || (type == "b" && !has_base);
    if (!good_name || !good_type)
      return absl::DataLossError(fmt::format("line {} is damaged", number));
    has_base |= type == "b";
    if (type != "h") names.insert(type == "b" ? names.begin() : names.end(), name);
  }
  if (names.empty()) return absl::DataLossError("it lists no file");
  if (!text.ends_with('\n')) return absl::DataLossError("it is cut short");
  return names;
}

}  // namespace spillway
