"""The compose file's services, as docker-compose reads them, run together on loopback."""

import json
import os
import shlex
import signal
import urllib.request
from typing import Any

from tests.shipping.container import (
    DOCKER_CAPABILITIES,
    GRACE_SECONDS,
    REDIS_ID,
    Container,
    ContainerTest,
)
from tests.shipping.support import BULK, ROOT, run, wait_until

# Debian's build stands in for the official image, which only a registry has.
PROMETHEUS = ROOT / "build/unpacked/usr/bin/prometheus"

PROFILES = ("remote", "metrics", "sentinel", "sharded")
SENTINELS = {"sentinel-1": "26379", "sentinel-2": "26380", "sentinel-3": "26381"}
SHARDS = {"shard-1": "6384", "shard-2": "6385", "shard-3": "6386"}
PAIRS = {f"key:{number}": str(number) for number in range(300)}

# What those that are not Spillway's programs log once they serve.
READY = {"prometheus": "ready to receive web requests", "twemproxy": "started on pid",
         **dict.fromkeys(SENTINELS, "+monitor")}

# Debian's Python has the YAML reader, since docker-compose needs it.
YAML_TO_JSON = "import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)"


def services_of(*profiles: str) -> dict[str, Any]:
    """Those that `up` would start."""
    text = run("/usr/bin/docker-compose", "--file", ROOT / "docker/docker-compose.yml",
               *(f"--profile={profile}" for profile in PROFILES), "config")
    services = json.loads(run("/usr/bin/python3", "-c", YAML_TO_JSON, feed=text))["services"]
    return {name: service for name, service in services.items()
            if set(service.get("profiles", [])) <= set(profiles)}


def ask_prometheus(query: str) -> dict[str, str]:
    """The value for each instance."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:9090/api/v1/query?query={query}") as response:
        rows = json.load(response)["data"]["result"]
    return {row["metric"]["instance"]: row["value"][1] for row in rows}


class ComposeTest(ContainerTest):
    def up(self, *profiles: str) -> dict[str, Container]:
        services = services_of(*profiles)
        (self.folder / "hosts").write_text(f"127.0.0.1 localhost {' '.join(services)}\n")
        services.pop("sentinel-network", None)  # here all share a network anyway
        return {name: self.start(name, service) for name, service in sorted(services.items())}

    def start(self, name: str, service: dict[str, Any]) -> Container:
        volumes = [f"{self.folder}/hosts:/etc/hosts:ro"]
        for volume in service.get("volumes", []):
            source, _, rest = volume.partition(":")
            volumes.append(f"{source if '/' in source else self.volume(source, REDIS_ID)}:{rest}")
        for path in service.get("tmpfs", []):
            volumes.append(f"{self.volume(f'{name}-tmpfs', int(service['user']))}:{path}")
        ours = "build" in service
        if not ours:
            volumes.append(f"{PROMETHEUS}:/usr/local/bin/prometheus:ro")
        command = service["command"]
        if isinstance(command, str):
            command = shlex.split(command.replace("$$", "$"))  # `config` keeps the escapes
        container = self.launch(
            command, volumes,
            image=service.get("build", {}).get("target", "spillway"),
            entrypoint=None if ours else ["prometheus"],
            user=service.get("user", "0"), read_only=service.get("read_only", False),
            capabilities=[] if service.get("cap_drop") == ["ALL"] else DOCKER_CAPABILITIES)
        container.wait_for(READY.get(name, "Ready to"))
        return container

    def test_ports_are_published_on_loopback_only(self) -> None:
        services = services_of(*PROFILES).values()
        ports = [port for service in services for port in service.get("ports", [])]
        expected = (6379, 6380, 6381, 6382, 6383, 9090, 26379, 26380, 26381)
        self.assertCountEqual(ports, [f"127.0.0.1:{port}:{port}/tcp" for port in expected])

    def test_with_no_profile_there_is_one_persistent_server(self) -> None:
        [server] = self.up().values()
        server.client().write(BULK)
        self.assertEqual(server.stop(), 0)
        self.assertTrue(self.up()["spillway"].client().holds(BULK))

    def test_all_services_work_together(self) -> None:
        containers = self.up("remote", "metrics")
        prometheus = containers.pop("prometheus")
        server = containers["spillway-remote"]
        client = server.client("-p", "6380")
        wait_until(lambda: client.info("remote_nodes_up") == "2", server.output)
        client("CONFIG", "SET", "maxmemory", "8mb")
        client.write(BULK)
        self.assertTrue(client.holds(BULK))
        for node in ("remote_node0", "remote_node1"):
            self.assertRegex(client.info(node), "reads=[1-9]")
        password = (self.folder / "remote-password/remote-password").read_text().strip()
        self.assertEqual(client("CONFIG", "GET", "remote-password").split()[1], password)

        both = {"spillway:9121": "1", "spillway-remote:9122": "1"}
        wait_until(lambda: ask_prometheus("up") == both, prometheus.output)
        for name, container in containers.items():
            self.assertTrue(container.healthy(), name)
        for name, container in containers.items():
            self.assertEqual(container.stop(), 0, name)

    def test_sentinels_promote_the_replica_and_all_keep_their_roles(self) -> None:
        containers = self.up("sentinel")
        watcher = containers["sentinel-1"]
        sentinels = [containers[name].client("-p", port) for name, port in SENTINELS.items()]

        def all_report(text: str) -> None:
            wait_until(lambda: all(text in each.info("master0") for each in sentinels),
                       watcher.output)

        containers["primary"].client("-p", "6381").write(PAIRS)
        replica = containers["replica"].client("-p", "6382")
        wait_until(lambda: replica.holds(PAIRS), containers["replica"].output)
        all_report("status=ok,address=127.0.0.1:6381,slaves=1,sentinels=3")
        containers["primary"].remove()
        all_report("status=ok,address=127.0.0.1:6382")
        self.assertEqual(replica("SET", "after", "failover"), "OK")

        containers["primary"] = self.start("primary", services_of("sentinel")["primary"])
        demoted = containers["primary"].client("-p", "6381")
        wait_until(lambda: demoted.holds({**PAIRS, "after": "failover"}), watcher.output)
        for name, container in containers.items():
            self.assertTrue(container.healthy(), name)
        for name in [*SENTINELS, "primary", "replica", "spillway"]:
            self.assertEqual(containers[name].stop(), 0, name)

        containers = self.up("sentinel")
        self.assertEqual(containers["primary"].client("-p", "6381").info("master_port"), "6382")
        self.assertEqual(containers["replica"].client("-p", "6382").info("role"), "master")
        self.assertIn(":6382,", containers["sentinel-1"].client("-p", "26379").info("master0"))

    def test_twemproxy_spreads_keys_over_the_shards(self) -> None:
        containers = self.up("sharded")
        twemproxy = containers["twemproxy"]
        client = containers["spillway"].client("-p", "6383")
        self.assertEqual(client("MSET", *(word for pair in PAIRS.items() for word in pair)), "OK")
        self.assertEqual(client("MGET", *PAIRS).split(), list(PAIRS.values()))
        sizes = [int(containers[name].client("-p", port)("DBSIZE"))
                 for name, port in SHARDS.items()]
        self.assertEqual(sum(sizes), len(PAIRS))
        self.assertGreater(min(sizes), 0)
        os.kill(twemproxy.first_process(), signal.Signals[twemproxy.settings["StopSignal"]])
        twemproxy.buildah.wait(GRACE_SECONDS)
