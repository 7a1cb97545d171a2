// An ACL file, whose first line is also tried as the rules of ACL SETUSER. Users that are saved and
// loaded again must have the same rules, and be allowed the same requests.

#include "config/config_file.h"
#include "config/users/user_lines.h"
#include "harness/system.h"
#include "support/instance.h"

namespace spillway::fuzz {
namespace {

constexpr std::string_view kAclProbes =
    "get a\nset a 1\nset b 1 get\nmget a b\nrename a b\nselect 0\nselect 1\npublish m 1\n"
    "psubscribe m*\nclient list\nclient id\neval m 1 a\nflushall\nping\nsort a by m";

class AclTarget final : public Target {
 public:
  AclTarget() {
    for (const std::string& line : SplitAt(kAclProbes, '\n')) probes_.push_back(WordsOf(line));
  }

  void Run(std::string_view input) override {
    const Texts words = WordsOf(input.substr(0, input.find('\n')));
    const std::vector<std::string_view> rules(words.begin(), words.end());
    const RuleSettings settings{commands()};
    if (User user(settings); !user.Apply(rules, settings)) {
      UserTable users = DefineUsers({}, config_, commands()).value();
      users.emplace("u", user);
      CheckSaved(users);
    }
    if (const auto users = Load(directory_.Write("input.acl", input)); users.ok())
      CheckSaved(*users);
  }

  Texts Seeds() override {
    return {"on >m ~a* %R~b &m* +@read -get +client|id +select|1 (+set %W~a &n) nopass resetkeys",
            "off allkeys allchannels allcommands -@dangerous \"(~\\xff +get)\" clearselectors",
            "# m\nuser default on nopass ~* &* +@all\nuser \"\\xff\" reset ~it's (+get ~a) #" +
                std::string(64, 'a') + "\n"};
  }

  Texts Words() override {
    return WordsOf(
        "' (' ') ' ' %RW~' ' &' ' ~' ' <' ' !' ' -@all' ' +@write' ' +@admin' ' -client' |list \\x "
        "' resetpass' ' resetchannels' ' nocommands' ' skip-sanitize-payload' ' +select' ' -set' "
        "' db=0,1' ' db=2' ' alldbs' ' resetdbs'");
  }

  size_t longest_input() const override { return 256; }

 private:
  const CommandTable& commands() const { return instance_.services.commands; }

  absl::StatusOr<UserTable> Load(const std::string& path) const {
    std::vector<UserLine> lines;
    RETURN_IF_ERROR(ReadAclFile(path, lines));
    return DefineUsers(lines, config_, commands());
  }

  std::string RightsOf(const UserTable& users) const {
    std::string text;
    for (const auto& [name, user] : users) {
      text += fmt::format("\n{} {} ", name, Join(user.Rules(), "\t"));
      for (const Texts& probe : probes_) {
        const std::vector<std::string_view> words(probe.begin(), probe.end());
        text += user.Check(*commands().Resolve(words), words, {0, 16}) ? '-' : '+';
      }
    }
    return text;
  }

  void CheckSaved(const UserTable& users) const {
    const std::string rights = RightsOf(users);
    const std::string path = directory_.PathOf("saved.acl");
    RequireOk(WriteAclFile(path, users), "saving fails");
    const absl::StatusOr<UserTable> loaded = Load(path);
    RequireOk(loaded.status(), "a saved file does not load");
    RequireSame(RightsOf(*loaded), rights, "a saved file gives other users");
    // CONFIG REWRITE writes the same lines, which another parser reads.
    std::vector<UserLine> lines;
    RequireOk(ReadAclFile(path, lines), "a saved file cannot be read");
    for (const UserLine& line : lines) {
      const absl::StatusOr<Directive> words =
          ParseConfigLine(PrintUserLine(line.name, users.at(line.name)));
      RequireOk(words.status(), "a user's line does not load");
      RequireSame(Join(*words, "\t"),
                  fmt::format("user\t{}\t{}", line.name, Join(line.rules, "\t")),
                  "a user's line reads differently in a configuration");
    }
  }

  compat::TemporaryDirectory directory_;
  Config config_{directory_.path()};
  Instance instance_;
  std::vector<Texts> probes_;
};

}  // namespace

std::unique_ptr<Target> MakeAclTarget() { return std::make_unique<AclTarget>(); }

}  // namespace spillway::fuzz
