#include "differential/family.h"

#include <catch2/catch.hpp>

#include "differential/runner.h"

namespace spillway::compat {
namespace {

// Filled before main, like Catch2's own list of tests.
std::map<std::string, Family>& FamiliesByName() {
  static std::map<std::string, Family> families;
  return families;
}

class FamilyTest : public Catch::ITestInvoker {
 public:
  explicit FamilyTest(std::string name) : name_(std::move(name)) {}

  void invoke() const override {
    const Family& family = FamiliesByName().at(name_);
    std::vector<Family> families = {family};
    for (const std::string& name : family.companions) families.push_back(FamiliesByName().at(name));
    RunDifferential(families, {.reference = Reference::kRedis});
  }

 private:
  std::string name_;
};

}  // namespace

FamilyRegistration::FamilyRegistration(Family family) {
  const std::string name = family.name;
  FamiliesByName().emplace(name, std::move(family));
  const std::string title = "Random commands get Redis's replies: " + name;
  const std::string tags = "[referees][differential][" + name + "]";
  // Registering by hand spares each family's file the cost of compiling Catch2.
  const Catch::AutoReg test(std::make_unique<FamilyTest>(name).release(), CATCH_INTERNAL_LINEINFO,
                            "", {title, tags});
}

std::vector<Family> AllFamilies() {
  std::vector<Family> families;
  for (const auto& [name, family] : FamiliesByName()) families.push_back(family);
  return families;
}

TEST_CASE("Random commands of all families get Redis's replies", "[referees][differential][mix]") {
  RunDifferential(AllFamilies(), {.reference = Reference::kRedis, .commands = 30'000});
}

TEST_CASE("Random commands of all families cause Redis's notifications",
          "[referees][differential][notifications]") {
  RunDifferential(AllFamilies(), {.reference = Reference::kRedis, .notifications = true});
}

}  // namespace spillway::compat
