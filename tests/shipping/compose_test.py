"""The compose file's services, as docker-compose reads them, run together on loopback."""

import json
import shlex
import urllib.request
from typing import Any

from tests.shipping.container import DOCKER_CAPABILITIES, REDIS_ID, Container, ContainerTest
from tests.shipping.support import BULK, ROOT, run, wait_until

# Debian's build stands in for the official image, which only a registry has.
PROMETHEUS = ROOT / "build/unpacked/usr/bin/prometheus"

# Debian's Python has the YAML reader, since docker-compose needs it.
YAML_TO_JSON = "import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)"


def services_of(*profiles: str) -> dict[str, Any]:
    """Those that `up` would start."""
    text = run("/usr/bin/docker-compose", "--file", ROOT / "docker/docker-compose.yml",
               "--profile=remote", "--profile=metrics", "config")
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
        return {name: self.start(service) for name, service in sorted(services.items())}

    def start(self, service: dict[str, Any]) -> Container:
        volumes = [f"{self.folder}/hosts:/etc/hosts:ro"]
        for volume in service.get("volumes", []):
            source, _, rest = volume.partition(":")
            volumes.append(f"{source if '/' in source else self.volume(source, REDIS_ID)}:{rest}")
        ours = "build" in service
        if not ours:
            volumes.append(f"{PROMETHEUS}:/usr/local/bin/prometheus:ro")
        command = service["command"]
        container = self.launch(
            shlex.split(command) if isinstance(command, str) else command, volumes,
            entrypoint=None if ours else ["prometheus"],
            user=service.get("user", "0"), read_only=service.get("read_only", False),
            capabilities=[] if service.get("cap_drop") == ["ALL"] else DOCKER_CAPABILITIES)
        container.wait_for("Ready to" if ours else "ready to receive web requests")
        return container

    def test_ports_are_published_on_loopback_only(self) -> None:
        services = services_of("remote", "metrics").values()
        ports = [port for service in services for port in service.get("ports", [])]
        self.assertEqual(
            sorted(ports), [f"127.0.0.1:{port}:{port}/tcp" for port in (6379, 6380, 9090)])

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

        both = {"spillway:9121": "1", "spillway-remote:9122": "1"}
        wait_until(lambda: ask_prometheus("up") == both, prometheus.output)
        for name, container in containers.items():
            self.assertTrue(container.healthy(), name)
        for name, container in containers.items():
            self.assertEqual(container.stop(), 0, name)
