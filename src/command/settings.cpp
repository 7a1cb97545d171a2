#include "command/settings.h"

namespace spillway {
namespace {

// A letter's place is its bit. Those before K are in the order of EventClass.
constexpr std::string_view kLetterOfBit = "g$lshzxetdamnocKESTIV";
static_assert(kLetterOfBit.starts_with(kEventClassLetters));

constexpr uint32_t BitsOfLetters(std::string_view letters) {
  uint32_t bits = 0;
  for (const char letter : letters) bits |= 1U << kLetterOfBit.find(letter);
  return bits;
}

static_assert(kLetterOfBit[static_cast<size_t>(EventClass::kTypeChanged)] == 'c');

constexpr uint32_t kClassesOfA = BitsOfLetters("g$lshzxetda");

}  // namespace

absl::StatusOr<NotificationFilter> NotificationFilter::Parse(std::string_view letters) {
  NotificationFilter filter;
  for (const char letter : letters) {
    if (letter != 'A' && kLetterOfBit.find(letter) == std::string_view::npos) {
      return Error("Invalid event class character. Use 'Ag$lshzxeKEtmdnocaSTIV'.");
    }
    filter.bits_ |= letter == 'A' ? kClassesOfA : BitsOfLetters({&letter, 1});
  }
  return filter;
}

std::string NotificationFilter::Letters() const {
  const bool all = (bits_ & kClassesOfA) == kClassesOfA;
  std::string letters = all ? "A" : "";
  // As in Redis, n, o and c are not shown beside an A, though they are in force.
  for (const char letter : std::string_view(all ? "KEmSTIV" : "g$lshzxetdanocKEmSTIV")) {
    if (Has(letter)) letters += letter;
  }
  return letters;
}

bool NotificationFilter::Has(char letter) const {
  return (bits_ & BitsOfLetters({&letter, 1})) != 0;
}

bool NotificationFilter::names_parts() const { return (bits_ & BitsOfLetters("STIV")) != 0; }

}  // namespace spillway
