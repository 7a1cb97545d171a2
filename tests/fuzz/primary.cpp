// All that a primary sends to a replica: its replies in the handshake, an RDB file, and commands.
// The replica must end up with sound values, and with no part of an RDB file that it could not
// load.

#include "encoding/rdb_codes.h"
#include "harness/system.h"
#include "replication/replica/primary_session.h"
#include "support/command_maker.h"
#include "support/samples.h"
#include "support/scripted_peer.h"
#include "support/values.h"

namespace spillway::fuzz {
namespace {

class PrimaryTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    if (!MayMakeHugeString(input)) ContentsAfter(input);
  }

  Texts Seeds() override {
    const std::string id(40, 'a');
    const std::string agreed = "+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+FULLRESYNC " + id + " 7\r\n\n";
    const std::string rdb_file = RdbFileOf({SampleRdbValues().front()}, kPlainRdbVersion);
    Texts seeds = {fmt::format("{}${}\r\n{}{}", agreed, rdb_file.size(), rdb_file,
                               RespOfLines("ping\nselect 0\nmulti\nset a 1\nincr a\nexec")),
                   fmt::format("{0}$EOF:{1}\r\n{2}{1}", agreed, id, rdb_file),
                   "+PONG\r\n-ERR\r\n+OK\r\n+CONTINUE " + id + "\r\n", "-NOAUTH\r\n"};
    Require(ContentsAfter(seeds.front()).starts_with("0 a: string lasting 2\n1 a: list"),
            "a seed does not sync");
    return seeds;
  }

  Texts Words() override { return {"\r\n", " 9223372036854775807", "$EOF:", "-NOPERM"}; }

  std::string Mutate(std::string input, Random& random) override {
    return random.Below(4) == 0 ? input + maker_.MakeWrite(random) : MutateBytes(std::move(input));
  }

  size_t longest_input() const override { return 1024; }

 private:
  std::string ContentsAfter(std::string_view input) const {
    Instance replica;
    Services& services = replica.services;
    Persistence persistence(replica.engine, replica.logger);
    RequireOk(persistence.Start({directory_.PathOf("data")}, SpillTarget::kNone), "the start");
    Snapshotter snapshotter(services, persistence, replica.logger);
    const ReplicationSettings settings;
    const ReplicationHost host{[] { return 1; }, [] { return TlsContext(); }};
    ReplicaHub hub(services, settings, snapshotter, persistence.backend(), replica.logger);
    const ReplicationContext context{services, persistence, replica.logger, settings, host, hub};
    Transaction& transaction = replica.dispatcher.transaction();
    {
      const TransactionScope scope(transaction, replica.engine.all_shards());
      hub.Follow(transaction);
      replica.engine.set_follows(true);
      services.replication_state.Set(ReplicationState::kReplica, true);
    }
    hub.StartAt({std::string(40, 'b'), 1});

    LinkState state;
    peer_.Answer(input, [&] {
      Replayer replayer(replica.dispatcher, {.id = services.clients.NewId()});
      PrimarySession session(context, replayer, state);
      if (session.Open({ScriptedPeer::kHost, peer_.port()}, /*failover=*/false).ok())
        session.Follow().IgnoreError();
    });
    Require(hub.offset() >= 0, "the offset is {}", hub.offset());
    Require(!services.replication_state.has(ReplicationState::kLoadingData),
            "the replica stays loading");
    std::string contents = CheckedContents(transaction, CheckRdb);
    if (state.lacks_data) RequireSame(contents, "", "a part of an RDB file is kept");
    return contents;
  }

  compat::TemporaryDirectory directory_;
  CommandMaker maker_;
  ScriptedPeer peer_;
};

}  // namespace

std::unique_ptr<Target> MakePrimaryTarget() { return std::make_unique<PrimaryTarget>(); }

}  // namespace spillway::fuzz
