#include "engine/random_work.h"

#include <array>

#include "types/hash/hash.h"
#include "types/list/list.h"
#include "types/set/set.h"
#include "types/sorted_set/sorted_set.h"
#include "types/stream/stream.h"

namespace spillway {

void RandomWork::Step(Database& db) {
  const std::string name = AnyKey();
  const Key key(name);
  switch (random_.Below(11)) {
    case 0:
      return db.SetString(key, AnyText(), kUnnamedEvent, AnyExpiry(db));
    case 1:
      if (db.FindString(key).ok())
        db.WriteString(key, random_.Below(1100), AnyText(), kUnnamedEvent);
      return;
    case 2:
      db.Delete(key);
      return;
    case 3:
      db.SetExpiryTime(key, AnyExpiry(db).expiry_time, kUnnamedEvent);
      return;
    case 4:
      if (const std::string target = AnyKey(); db.Exists(key) && target != key.name) {
        if (random_.Below(2) == 0) {
          db.Copy(key, db, Key(target), kUnnamedEvent);
        } else {
          SPILLWAY_CHECK(db.Move(key, db, Key(target)).ok());
        }
      }
      return;
    case 5:
      return EditCollection<List>(db, key);
    case 6:
      return EditCollection<Set>(db, key);
    case 7:
      return EditCollection<SortedSet>(db, key);
    case 8:
      return EditCollection<Stream>(db, key);
    default:
      return EditCollection<Hash>(db, key);
  }
}

// Some lie on either side of the length at which a key moves out of its entry.
std::string RandomWork::AnyKey() {
  constexpr std::array<size_t, 6> kPadding = {0, 10, 253, 254, 255, 2000};
  const std::string padding(kPadding[random_.Below(kPadding.size())], 'k');
  return padding + std::to_string(random_.Below(10));
}

std::string RandomWork::AnyText() {
  std::string text(random_.Below(size_t{2} << random_.Below(11)), '\0');
  for (char& byte : text) byte = static_cast<char>(random_());
  return text;
}

// A few are too long for a packed collection.
std::string RandomWork::AnyMember() {
  return random_.Below(30) == 0 ? std::string(100, 'm') : std::to_string(random_.Below(12));
}

Millis RandomWork::AnyExpiryTime(const Database& db) {
  return db.now() + static_cast<Millis>(random_.Below(2000));
}

Expiry RandomWork::AnyExpiry(const Database& db) {
  if (random_.Below(2) == 0) return Expiry::At(AnyExpiryTime(db));
  return random_.Below(2) == 0 ? Expiry::Keep() : Expiry::Never();
}

// Reporting after each change makes a new key exist while its edit is still open.
template <typename T>
void RandomWork::EditCollection(Database& db, Key key) {
  absl::StatusOr<Edit<T>> edit = db.EditOrCreate<T>(key);
  if (!edit.ok()) return;
  for (size_t left = 1 + random_.Below(6); left > 0; --left) {
    ChangeOnce(**edit, db, edit->context());
    edit->Report(kUnnamedEvent);
  }
}

void RandomWork::ChangeOnce(List& list, const Database&, const EditContext& context) {
  const ListEnd end = random_.Below(2) == 0 ? ListEnd::kFront : ListEnd::kBack;
  if (list.vacant() || random_.Below(3) != 0) return list.Push(end, AnyText(), context);
  list.Drop(end, 1, context);
}

void RandomWork::ChangeOnce(Set& set, const Database&, const EditContext& context) {
  if (set.vacant() || random_.Below(3) != 0) {
    set.Add(AnyMember(), context);
  } else {
    set.Pop(random_, context);
  }
}

void RandomWork::ChangeOnce(SortedSet& set, const Database&, const EditContext& context) {
  if (set.vacant() || random_.Below(3) != 0) {
    set.Add(AnyMember(), static_cast<double>(random_.Below(10)) / 3, {}, context);
  } else {
    set.RemoveRanks({0, 1}, context);
  }
}

void RandomWork::ChangeOnce(Hash& hash, const Database& db, const EditContext& context) {
  const std::string field = AnyMember();
  if (random_.Below(4) == 0) {
    hash.Remove(field, context);
    return;
  }
  hash.Put(field, AnyMember(), context);
  if (random_.Below(2) == 0) hash.ExpireAt(field, AnyExpiryTime(db), context);
}

void RandomWork::ChangeOnce(Stream& stream, const Database&, const EditContext& context) {
  const std::string text = AnyText();
  const std::array<std::string_view, 2> fields = {"field", text};
  stream.Add(*stream.history().last_id.Next(), fields, context);
}

}  // namespace spillway
