#include "support/samples.h"

#include <array>

#include "base/text/text.h"
#include "encoding/byte_reader.h"
#include "encoding/listpack_writer.h"
#include "encoding/rdb_output.h"
#include "engine/database.h"
#include "types/rdb_value.h"

namespace spillway::fuzz {
namespace {

constexpr auto kSampledGroups = std::to_array<std::string_view>(
    {"string", "list", "set", "hash", "hyperloglog", "sorted-set", "stream", "array"});

std::string Listpack(std::string_view items) {
  ListpackWriter writer(listpack::BackLinks::kShortest);
  writer.Start();
  for (const std::string& item : WordsOf(items)) writer.Add(item);
  return std::string(writer.Finish());
}

// `front` is what comes between the type and the one string that holds the collection.
std::string Packed(RdbType type, std::string_view packed, std::string_view front = "") {
  ByteBuffer bytes;
  RdbOutput out(bytes);
  out.Byte(type);
  bytes.Append(front);
  out.String(packed);
  return std::string(bytes.view());
}

Texts ForeignRdbValues() {
  using enum RdbType;
  using namespace std::string_view_literals;
  // "m", 3, "n", 1000
  constexpr auto kZiplist = "\x17\0\0\0\x12\0\0\0\4\0\0\1m\3\xf4\2\1n\3\xc0\xe8\3\xff"sv;
  const std::string pairs = Listpack("m 1 n -300 70000 1.5 o 5000000000");
  const std::string timed = Listpack("m 1 0 n 2 1800000000000");
  return {Packed(kZiplistList, kZiplist),
          Packed(kZiplistHash, kZiplist),
          Packed(kZiplistSortedSet, kZiplist),
          Packed(kListOfZiplists, kZiplist, "\1"),
          Packed(kListOfListpacks, pairs, "\1\2"),
          Packed(kListpackSet, pairs),
          Packed(kListpackHash, pairs),
          Packed(kListpackSortedSet, pairs),
          Packed(kPrereleaseTimedListpackHash, timed),
          Packed(kTimedListpackHash, timed, "\0\x50\x5c\x18\xa3\1\0\0"sv),
          Packed(kIntset, "\2\0\0\0\2\0\0\0\1\0\5\0"sv),
          Packed(kZipmapHash, "\1\1m\1\0v\xff"sv),
          std::string("\3\2\1m\0031.5\1n\xfe"sv),       // scores as texts
          std::string("\0\xc3\5\x1e\0m\xe0\x14\0"sv)};  // thirty bytes, compressed
}

}  // namespace

const std::map<std::string_view, std::string_view>& SetupsByGroup() {
  constexpr std::string_view kStrings = "set a 10\nset b \"some longer text\" px 5000\n";
  static const std::map<std::string_view, std::string_view> kSetups = {
      {"generic", "rpush a 3 1 2\nset b 1 px 5000\n"},
      {"string", kStrings},
      {"bitmap", kStrings},
      {"list", "rpush a m n 1 m o -1 m\nrpush b n\n"},
      {"set", "sadd a m n o p 1 2\nsadd b 1 2 3\n"},
      {"sorted-set", "zadd a 1 m 1 n 2 o -1.5 p inf 1\nzadd b 0 m 0 n\n"},
      {"hash", "hset a m 1 n 2.5 o x p y 1 z\nhpexpire a 5000 fields 1 n\nhset b m 1\n"},
      {"stream",
       "xadd a 1-1 m 1\nxadd a 1-2 m 2\nxadd a 2-0 n 3 o 4\nxadd a 5-0 m 5\n"
       "xgroup create a g 0\nxreadgroup group g c count 3 streams a >\nxdel a 1-2\n"
       "xgroup create b g $ mkstream\nxadd b idmp p i * m 1\nxadd b idmpauto q * m 2\n"
       "xnack a g fail ids 1 2-0\n"},
      {"array", "arset a 0 m 1 2.5\narset a 70000 \"some longer text\"\narring b 3 m n o p\n"},
      {"hyperloglog", "pfadd a m n o\npfadd b 1\n"},
      {"geo", "geoadd a 13.4 52.5 m 2.35 48.85 n -179.9 85 o\ngeoadd b 0 0 m\n"},
      {"scripting", R"(function load "#!lua name=m\nredis.register_function('f', )"
                    R"(function(keys, args) return redis.call('set', 'a', #args) end) ")"
                    "\n"}};
  return kSetups;
}

std::string_view SetupFor(Group group) {
  return SetupsByGroup().at(SetupsByGroup().contains(group.name) ? group.name : "generic");
}

void RunLines(Client& client, std::string_view lines) {
  for (const std::string& line : SplitAt(lines, '\n')) {
    if (line.empty()) continue;
    const std::string reply = client.Call(SplitWords(line).value());
    Require(!reply.starts_with('-'), "{} fails: {}", line, reply);
  }
}

void FillWithSamples(Instance& instance) {
  Client client(instance);
  for (const std::string_view group : kSampledGroups) {
    RunLines(client, SetupsByGroup().at(group));
    RunLines(client, fmt::format("rename a a{0}\nrename b b{0}", group));
  }
  RunLines(client, SetupFor(Group::kScripting));
}

Texts SampleRdbValues() {
  Instance instance;
  FillWithSamples(instance);
  Texts values = ForeignRdbValues();
  const TransactionScope scope(instance.dispatcher.transaction(), instance.engine.all_shards());
  Database database(instance.dispatcher.transaction(), 0);
  Texts names;
  database.ForEachKey([&](std::string_view name, Type) { names.emplace_back(name); });
  for (const std::string& name : names) {
    const HotValue value = database.View(Key(name)).value();
    ByteBuffer bytes;
    RdbOutput out(bytes);
    const RdbEncoding encoding = RdbEncodingOf(value, out.target());
    out.Byte(encoding.type);
    WriteRdbValue(out, encoding, value);
    values.emplace_back(bytes.view());
  }
  return values;
}

std::string PayloadOf(std::string_view rdb_value, int version) {
  ByteBuffer bytes;
  bytes.Append(rdb_value);
  RdbOutput(bytes).LittleEndian(static_cast<uint16_t>(version));
  RdbOutput(bytes).LittleEndian(JonesCrc(bytes.view()));
  return std::string(bytes.view());
}

std::string RdbFileOf(const Texts& rdb_values, int version) {
  ByteBuffer bytes;
  RdbOutput out(bytes);
  bytes.Append(RdbOutput::Header(version));
  out.Field("repl-stream-db", "1");
  out.Database(1);
  out.Byte(RdbOpcode::kExpiryTime);
  out.LittleEndian(StillClock::kStart + 5000);
  for (size_t i = 0; i < rdb_values.size(); ++i) {
    bytes.Append(rdb_values[i].front());
    out.String(std::string(1, static_cast<char>('a' + i)));
    bytes.Append(std::string_view(rdb_values[i]).substr(1));
  }
  out.Byte(RdbOpcode::kEnd);
  out.LittleEndian(uint64_t{0});
  return std::string(bytes.view());
}

}  // namespace spillway::fuzz
