#pragma once

#include <map>
#include <string>
#include <string_view>

#include "command/command.h"
#include "support/instance.h"

// Small data of every kind, made by the product itself.

namespace spillway::fuzz {

// Lines of commands that give the keys `a` and `b` the values that a group's commands act on.
std::string_view SetupFor(Group group);
// All of those, by the name of their group.
const std::map<std::string_view, std::string_view>& SetupsByGroup();

// Runs each line, which must succeed.
void RunLines(Client& client, std::string_view lines);

// Leaves a value of every type and form in the instance, some with expiry times, and a library.
void FillWithSamples(Instance& instance);

// A type and contents, as in RDB files: the samples, and the forms that only other servers write.
Texts SampleRdbValues();
// Adds the version and checksum that RESTORE wants.
std::string PayloadOf(std::string_view rdb_value, int version);
// Its checksum is zero, which stands for none, so that a mutation leaves it right.
std::string RdbFileOf(const Texts& rdb_values, int version);

}  // namespace spillway::fuzz
