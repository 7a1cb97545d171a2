#include "stats/info_sections.h"

#include <algorithm>

#include "base/random.h"
#include "base/text/text.h"

namespace spillway {

void InfoFields::SetDecimal(std::string_view name, double value, std::string_view unit) {
  SetText(name, fmt::format("{:.2f}{}", value, unit));
}

void InfoFields::SetBytes(std::string_view name, uint64_t bytes) {
  Set(name, bytes);
  SetText(fmt::format("{}_human", name), HumanBytes(bytes));
}

std::string InfoFields::Text() const {
  std::string text;
  for (const auto& [name, value] : fields_)
    text += OneLine(fmt::format("{}:{}", name, value)) + "\r\n";
  return text;
}

void InfoFields::SetText(std::string_view name, std::string value) {
  const auto earlier =
      std::ranges::find_if(fields_, [&](const auto& field) { return field.first == name; });
  if (earlier == fields_.end()) {
    fields_.emplace_back(name, std::move(value));
  } else {
    earlier->second = std::move(value);
  }
}

std::string HumanBytes(uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{}B", bytes);
  std::string_view units = "KMGTPE";
  uint64_t unit = 1024;
  for (; bytes / unit >= 1024; unit *= 1024) units.remove_prefix(1);
  const double amount = static_cast<double>(bytes) / static_cast<double>(unit);
  return fmt::format("{:.2f}{}", amount, units.front());
}

std::string NewRunId() { return RandomHexDigits(40); }

InfoSections::InfoSections()
    : sections_{{"Server"},
                {"Clients"},
                {"Memory"},
                {"Persistence"},
                {"Stats"},
                {"Replication"},
                {"CPU"},
                {"Modules"},
                {"Commandstats", /*by_default=*/false},
                {"Errorstats"},
                {"Latencystats", /*by_default=*/false},
                {"Cluster"},
                {"Keyspace"}} {}

void InfoSections::Add(std::string_view title, Provider provider) {
  auto section = std::ranges::find(sections_, title, &Section::title);
  // Keyspace stays last, where people look for it.
  if (section == sections_.end()) section = sections_.insert(section - 1, {std::string(title)});
  section->providers.push_back(std::move(provider));
}

void InfoSections::AddFirst(std::string_view title, Provider provider) {
  Add(title, std::move(provider));
  auto& providers = std::ranges::find(sections_, title, &Section::title)->providers;
  std::rotate(providers.begin(), providers.end() - 1, providers.end());
}

void InfoSections::AddOnRequest(std::string_view title, Provider provider) {
  Add(title, std::move(provider));
  std::ranges::find(sections_, title, &Section::title)->by_default = false;
}

std::string InfoSections::Report(ServerCall& call, Args names) const {
  std::string report;
  for (const Section& section : sections_) {
    if (!section.IsAmong(names)) continue;
    InfoFields fields;
    for (const Provider& provider : section.providers) provider(call, fields);
    report +=
        fmt::format("{}# {}\r\n{}", report.empty() ? "" : "\r\n", section.title, fields.Text());
  }
  return report;
}

void InfoSections::Reset(ServerCall& call) const {
  for (const Resetter& resetter : resetters_) resetter(call);
}

bool InfoSections::Section::IsAmong(Args names) const {
  if (names.empty()) return by_default;
  return std::ranges::any_of(names, [this](std::string_view name) {
    return EqualsIgnoreCase(name, title) || EqualsIgnoreCase(name, "all") ||
           EqualsIgnoreCase(name, "everything") ||
           (by_default && EqualsIgnoreCase(name, "default"));
  });
}

}  // namespace spillway
