#pragma once

#include <compare>
#include <concepts>
#include <cstddef>
#include <type_traits>

#include "base/status.h"
#include "containers/bplus_tree.h"
#include "containers/deck.h"

namespace spillway {

// Orders an item against something with the same key.
template <typename Compare, typename Item, typename Search>
concept TieComparator = requires(Compare compare, const Item& item, const Search& search) {
  { compare(item, search) } -> std::convertible_to<std::weak_ordering>;
};

// An ordered set in two levels, after ScyllaDB's structure of the same name: a B+ tree from a cheap
// key to the deck of items that share it. `KeyOf` gives the key of an item, and of anything that is
// searched for. A comparator, passed on each call, orders the items within a deck.
//
// An item that is alone on its key lies in the tree's leaf. Every operation is O(log n), however
// many items share a key. Inserting and erasing invalidate all iterators and pointers to items.
template <std::semiregular Item, std::regular_invocable<const Item&> KeyOf>
  requires std::is_trivially_copyable_v<Item> &&
           std::totally_ordered<std::invoke_result_t<KeyOf, const Item&>>
class DoubleDecker {
  using Key = std::remove_cvref_t<std::invoke_result_t<KeyOf, const Item&>>;
  using Spot = typename Deck<Item>::Spot;
  struct DeckSize {
    size_t operator()(const Deck<Item>& deck) const { return deck.size(); }
  };
  using Tree = BplusTree<Key, Deck<Item>, DeckSize>;
  using Place = typename Tree::const_iterator;

 public:
  // What lower_bound learned, with which emplace_before need not compare again.
  struct Hint {
    bool match = false;      // an equal item was found
    bool key_match = false;  // there is a deck for the key
    bool key_tail = false;   // the place is past that deck's last item, so in the next deck
  };

  class iterator {
   public:
    iterator() = default;

    const Item& operator*() const { return deck().At(spot_); }
    const Item* operator->() const { return &**this; }

    iterator& operator++() { return *this = Normalized(place_, deck().Next(spot_)); }
    iterator& operator--() {
      if (place_.at_end() || spot_ == deck().begin()) spot_ = (--place_).value().end();
      spot_ = deck().Previous(spot_);
      return *this;
    }

    bool operator==(const iterator&) const = default;

   private:
    friend DoubleDecker;

    iterator(Place place, Spot spot) : place_(place), spot_(spot) {}
    explicit iterator(Place place)
        : iterator(place, place.at_end() ? Spot{} : place.value().begin()) {}

    // Makes an iterator, turning the end of a deck into the start of the next deck.
    static iterator Normalized(Place place, Spot spot) {
      return spot == place.value().end() ? iterator(++place) : iterator(place, spot);
    }

    const Deck<Item>& deck() const { return place_.value(); }

    Place place_;
    Spot spot_;
  };

  DoubleDecker() = default;
  DoubleDecker(const DoubleDecker&) = delete;
  DoubleDecker& operator=(const DoubleDecker&) = delete;
  ~DoubleDecker() {
    for (const auto& [key, deck] : tree_) deck.Release();
  }

  size_t size() const { return tree_.weight(); }
  bool empty() const { return tree_.empty(); }
  size_t bytes() const { return tree_.bytes() + deck_bytes_; }

  iterator begin() const { return iterator(tree_.begin()); }
  iterator end() const { return iterator(tree_.end()); }

  // The first item that is not less than `search`.
  template <typename Search, TieComparator<Item, Search> Compare>
    requires std::invocable<KeyOf, const Search&>
  iterator lower_bound(const Search& search, Compare compare, Hint& hint) const {
    const Key key = KeyOf{}(search);
    const Place place = tree_.lower_bound(key);
    hint = {.key_match = !place.at_end() && place.key() == key};
    if (!hint.key_match) return iterator(place);
    // If there is an equal item, a binary search cannot end without having looked at it.
    const Spot spot = place.value().PartitionPoint([&](const Item& item) {
      const std::weak_ordering order = compare(item, search);
      hint.match |= std::is_eq(order);
      return std::is_lt(order);
    });
    hint.key_tail = spot == place.value().end();
    return iterator::Normalized(place, spot);
  }
  template <typename Search, TieComparator<Item, Search> Compare>
  iterator lower_bound(const Search& search, Compare compare) const {
    Hint unused;
    return lower_bound(search, compare, unused);
  }

  template <typename Search, TieComparator<Item, Search> Compare>
  iterator find(const Search& search, Compare compare) const {
    Hint hint;
    const iterator found = lower_bound(search, compare, hint);
    return hint.match ? found : end();
  }

  // `position` and `hint` come from a lower_bound for this item that found no match.
  iterator emplace_before(iterator position, const Hint& hint, const Item& item) {
    SPILLWAY_CHECK(!hint.match);
    Place place = position.place_;
    if (!hint.key_match) {
      return iterator(tree_.emplace_before(place, KeyOf{}(item), Deck<Item>(item)));
    }
    Spot spot = hint.key_tail ? (--place).value().end() : position.spot_;
    ChangeDeck(place, [&](Deck<Item>& deck) { spot = deck.Insert(spot, item); });
    return {place, spot};
  }

  // Returns the item that followed.
  iterator erase(iterator position) {
    if (position.deck().size() == 1) return iterator(tree_.erase(position.place_));
    Spot spot = position.spot_;
    ChangeDeck(position.place_, [&](Deck<Item>& deck) { spot = deck.Erase(spot); });
    return iterator::Normalized(position.place_, spot);
  }

  // `item` points into this container. No comparator is needed: the key finds the deck, and the
  // address finds the item in it.
  iterator erase(const Item* item) {
    const Place place = tree_.lower_bound(KeyOf{}(*item));
    return erase(iterator(place, place.value().SpotOf(item)));
  }

  // The number of items before `position`.
  size_t rank(iterator position) const {
    if (position.place_.at_end()) return size();
    return tree_.rank(position.place_) + position.deck().Rank(position.spot_);
  }

  // The item with this rank, or the end.
  iterator select(size_t rank) const {
    const auto [place, rank_in_deck] = tree_.select(rank);
    return place.at_end() ? end() : iterator(place, place.value().Select(rank_in_deck));
  }

  template <TieComparator<Item, Item> Compare>
  void CheckInvariants(Compare compare) const {
    tree_.CheckInvariants();
    size_t deck_bytes = 0;
    for (const auto& [key, deck] : tree_) {
      deck.CheckInvariants([&](const Item& a, const Item& b) { return std::is_lt(compare(a, b)); });
      for (Spot spot = deck.begin(); spot != deck.end(); spot = deck.Next(spot)) {
        SPILLWAY_CHECK(KeyOf{}(deck.At(spot)) == key);
      }
      deck_bytes += deck.bytes();
    }
    SPILLWAY_CHECK(deck_bytes == deck_bytes_);
  }

 private:
  template <typename Change>
  void ChangeDeck(Place place, Change change) {
    deck_bytes_ -= place.value().bytes();
    tree_.modify(place, change);
    deck_bytes_ += place.value().bytes();
  }

  Tree tree_;
  size_t deck_bytes_ = 0;
};

}  // namespace spillway
