#pragma once

#include <string>
#include <vector>

#include "differential/comparison.h"
#include "differential/grammar.h"

namespace spillway::compat {

// One kind of command to send. A rule must not block, leave state to chance (as SPOP does), or set
// an expiry time that could pass during the run.
struct Rule {
  // See grammar.h. The argument `;` separates commands that are sent in a row, as in
  // "MULTI ; BLPOP <key> 0 ; EXEC". The command `...` stands for a few from other rules.
  std::string pattern;
  Comparison comparison = kExact;
  int weight = 1;
  // Whether the arguments are now and then dropped, doubled, garbled, or replaced by extreme
  // numbers and by keys of other types.
  bool mutate = true;
};

// Commands that work on the same keys. Besides its own placeholders, a family can use these:
//
//   <key>       one of the family's keys, NAME:0 to NAME:5
//   <anykey>    a key of any family in the run
//   <int>       an integer, mostly small        <float>    a number, at times infinite
//   <huge>      an integer near either end of the 64-bit range
//   <index>     a position from either end      <value>    a string of any kind, mostly short
//   <member>    one of a few dozen strings      <glob>     a pattern that matches some members
//   <seconds>, <milliseconds>                   a time to live: days or more, or not positive
//   <unix-seconds>, <unix-milliseconds>         a moment long past or far ahead
struct Family {
  std::string name;
  // Families whose commands are mixed in even when this one runs alone.
  std::vector<std::string> companions;
  // Makes the key `intruder` a value that the family's commands refuse.
  std::string intruder = "SET intruder text";
  Vocabulary vocabulary;
  std::vector<Rule> rules;
};

// A constant of this type adds its family to the mix of all families, and as a test case of its own
// with the tags [referees], [differential] and [NAME].
struct FamilyRegistration {
  explicit FamilyRegistration(Family family);
};

// In the order of their names.
std::vector<Family> AllFamilies();

}  // namespace spillway::compat
