#include "durability/ledger.h"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

#include "fixtures/items.h"

namespace spillway::compat {
namespace {

constexpr int kTransactionsInFlight = 4;
constexpr int kCommandsPerTransaction = 13;
constexpr int kAccounts = 8;
constexpr int64_t kRecent = 20;
constexpr int kKeysBesideItems = 6;

std::string Account(int64_t number) { return fmt::format("account:{}", number % kAccounts); }

// Some span several pages, so that a kill can tear them.
std::string Note(int64_t number) {
  return ItemValue(static_cast<int>(number), number % 16 == 0 ? 20'000 : 50);
}

// Every third transaction deletes the item of the one before.
bool HasItem(int64_t number, int64_t count) {
  return number <= count && (number % 3 != 2 || number == count);
}

int64_t NumberIn(const Reply& reply) { return reply.is_null() ? 0 : reply.integer(); }

void Expect(bool holds, std::string_view what) {
  if (!holds) throw std::runtime_error(std::string(what));
}

}  // namespace

std::string Ledger::Name(std::string_view what) const { return fmt::format("{}:{}", what, index_); }

std::string Ledger::ItemName(int64_t number) const {
  return fmt::format("item:{}:{}", index_, number);
}

std::string Ledger::ListName(int64_t number) const {
  return fmt::format("list:{}:{}", index_, number % 3);
}

std::string Ledger::FirstItemName(int64_t number) const {
  return number == 0 ? ItemName(1) : fmt::format("first:{}:{}", index_, number);
}

void Ledger::AddTransaction(int64_t number, std::string& bytes) const {
  const std::string text = std::to_string(number);
  const std::vector<Command> commands = {
      {"INCR", Name("count")},
      {"DECRBY", Account(number), text},
      {"SET", ItemName(number), text},
      {"DEL", ItemName(number % 3 == 0 ? number - 1 : 0)},
      {"RPUSH", ListName(number - 1), text},
      {"RENAME", ListName(number - 1), ListName(number)},
      {"LTRIM", ListName(number), std::to_string(-kRecent), "-1"},
      // The first item never changes, so it may be cold when it is renamed.
      {"RENAME", FirstItemName(number - 1), FirstItemName(number)},
      {"SET", Name("note"), Note(number)},
      {"HINCRBY", Name("hash"), "sum", text},
      {"ZADD", Name("zset"), text, std::to_string(number % kRecent)},
      {"XADD", Name("stream"), "MAXLEN", "1", text + "-0", "field", text},
      {"INCRBY", Account(number + index_ + 1), text},
  };
  bytes += Encode({"MULTI"}) + EncodeAll(commands) + Encode({"EXEC"});
}

void Ledger::Write(Client& client) {
  try {
    while (bad_reply_.empty()) {
      std::string bytes;
      for (int i = 0; i < kTransactionsInFlight; ++i) AddTransaction(++sent_, bytes);
      client.SendBytes(bytes + Encode({"GET", fmt::format("count:{}", (index_ + 1) % kCount)}));
      while (acknowledged_ < sent_) {
        for (int i = 0; i <= kCommandsPerTransaction; ++i) client.Read();
        const Reply done = client.Read();
        ++acknowledged_;
        if (done.elements.empty() || done[0].text != std::to_string(acknowledged_) ||
            std::ranges::any_of(done.elements, &Reply::is_error)) {
          bad_reply_ = fmt::format("transaction {} gave {}", acknowledged_, done.ToString());
        }
      }
      seen_of_neighbour_ = NumberIn(client.Read());
    }
  } catch (const std::runtime_error&) {
    client.Close();
  }
}

int64_t Ledger::AuditOwnKeys(Client& client, bool from_start) {
  Expect(bad_reply_.empty(), bad_reply_);
  const int64_t count = NumberIn(client.Call({"GET", Name("count")}));
  Expect(count >= acknowledged_ && count <= sent_,
         fmt::format("{} transactions are there, of {} acknowledged and {} sent", count,
                     acknowledged_, sent_));
  const std::string text = count == 0 ? "" : std::to_string(count);
  std::vector<std::pair<Command, std::string>> expected = {
      {{"GET", FirstItemName(count)}, count == 0 ? "" : "1"},
      {{"LINDEX", ListName(count), "-1"}, text},
      {{"LLEN", ListName(count)}, std::to_string(std::min(count, kRecent))},
      {{"GET", Name("note")}, count == 0 ? "" : Note(count)},
      {{"HGET", Name("hash"), "sum"}, count == 0 ? "" : std::to_string(count * (count + 1) / 2)},
      {{"ZSCORE", Name("zset"), std::to_string(count % kRecent)}, text},
      {{"ZCOUNT", Name("zset"), std::to_string(count + 1), "inf"}, "0"},
  };
  for (int64_t number = from_start ? 2 : std::max<int64_t>(audited_, 2); number <= sent_;
       ++number) {
    expected.push_back(
        {{"GET", ItemName(number)}, HasItem(number, count) ? std::to_string(number) : ""});
  }
  std::vector<Command> reads;
  reads.reserve(expected.size());
  for (const auto& [command, answer] : expected) reads.push_back(command);
  const std::vector<Reply> replies = client.Pipeline(reads);
  for (size_t i = 0; i < replies.size(); ++i) {
    Expect(replies[i].text == expected[i].second,
           fmt::format("after transaction {}, {} {} is {:.100}", count, reads[i][0], reads[i][1],
                       replies[i].text));
  }
  const Reply entries = client.Call({"XRANGE", Name("stream"), "-", "+"});
  Expect(entries == (count == 0 ? "[]" : fmt::format("[['{0}-0', ['field', '{0}']]]", count)),
         fmt::format("after transaction {}, the stream is {}", count, entries.ToString()));
  return sent_ = acknowledged_ = audited_ = count;
}

void Ledger::Audit(Client& client, std::vector<Ledger>& ledgers, bool from_start) {
  const int64_t size = client("DBSIZE").integer();
  int64_t keys = 0;
  std::vector<int64_t> balances(kAccounts);
  for (Ledger& ledger : ledgers) {
    const int64_t count = ledger.AuditOwnKeys(client, from_start);
    Expect(count >= ledgers[(ledger.index_ + kCount - 1) % kCount].seen_of_neighbour_,
           "a transaction that another client has seen is lost");
    keys += count == 0 ? 0 : kKeysBesideItems + count - count / 3;
    for (int64_t number = 1; number <= count; ++number) {
      balances[number % kAccounts] -= number;
      balances[(number + ledger.index_ + 1) % kAccounts] += number;
    }
  }
  for (int account = 0; account < kAccounts; ++account) {
    const Reply balance = client.Call({"GET", Account(account)});
    Expect(NumberIn(balance) == balances[account], Account(account) + " is out of balance");
    keys += balance.is_null() ? 0 : 1;
  }
  Expect(size == keys, fmt::format("DBSIZE is {}, and not {}", size, keys));
}

}  // namespace spillway::compat
