#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "harness/client.h"

namespace spillway::compat {

// One client's numbered transactions, and what it knows of their fate. Each touches keys of every
// type in several shards, some of them shared with other ledgers, so that its number alone says
// what the database must hold.
class Ledger {
 public:
  // How many ledgers there are.
  static constexpr int kCount = 4;

  explicit Ledger(int index) : index_(index) {}

  // Commits transactions until the connection fails. Meanwhile it reads its neighbour's progress.
  void Write(Client& client);
  // For a quiet server. Throws unless every acknowledged transaction is there, and each is whole.
  // Items that an earlier audit has seen are read again only with `from_start`.
  static void Audit(Client& client, std::vector<Ledger>& ledgers, bool from_start);

  int64_t acknowledged() const { return acknowledged_; }

 private:
  std::string Name(std::string_view what) const;
  std::string ItemName(int64_t number) const;
  // The list and the first item are renamed by each transaction.
  std::string ListName(int64_t number) const;
  std::string FirstItemName(int64_t number) const;
  void AddTransaction(int64_t number, std::string& bytes) const;
  // Returns how many transactions the server has.
  int64_t AuditOwnKeys(Client& client, bool from_start);

  int index_;
  int64_t sent_ = 0;
  int64_t acknowledged_ = 0;
  int64_t audited_ = 0;
  int64_t seen_of_neighbour_ = 0;
  std::string bad_reply_;
};

}  // namespace spillway::compat
