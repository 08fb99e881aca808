"""Copy a graph to its machines, run it there, and bring the logs back."""

import contextlib
import secrets
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from flow import InputError
from flow.errors import nearest, short_path
from flow.graph.check import load_graph
from flow.graph.model import Graph
from flow.graph.recipe import Recipe
from flow.net.keys import folder_for, key_file, pair
from flow.net.routes import Address, routes_of
from flow.runtime.folder import RunFolder
from flow_tools import terminal
from flow_tools.deploy.bundle import bundle_for
from flow_tools.deploy.installation import check_extras, python_with_flow
from flow_tools.deploy.site import Site, copy_to, plain_name, refuse_if_running
from flow_tools.deploy.ssh import reach
from flow_tools.running import say_what_was_written
from flow_tools.supervisor import Supervisor, overall


@dataclass(frozen=True)
class Choices:
    """The options of `flow deploy` that say where the hosts go, and with what."""

    ssh: list[str]
    ssh_config: Path | None
    python: str
    extras: list[str]
    copy: list[Path]
    keys: Path | None
    quota: str | None


class Deployment:
    def __init__(self, recipe: Recipe, choices: Choices) -> None:
        self._choices = choices
        check_extras(choices.extras)
        self._destinations = _destinations(
            load_graph(recipe, wanted=lambda node: False), choices.ssh
        )
        # A remote node may import what only its own machine has, and is checked there.
        self._graph = load_graph(recipe, wanted=lambda node: node.host not in self._destinations)
        self._name = plain_name(Path(recipe.root).stem)
        self._keys = (choices.keys or folder_for(recipe.root)).absolute()
        self._refuse_loopback_between_machines()

    def _refuse_loopback_between_machines(self) -> None:
        for host, destination in self._destinations.items():
            for peer, route in routes_of(self._graph, host).items():
                if route.address.is_loopback and self._destinations.get(peer) != destination:
                    raise InputError(
                        f"{host} and {peer} are two machines, and {route.address} is loopback\n"
                        f"  give {route.listener} an address that the other can reach"
                    )

    def _prepare(self, stack: contextlib.ExitStack) -> dict[str, Site]:
        """Give each remote host Flow, its files and its key. `stack` closes the connections."""
        choices, sites = self._choices, {}
        for file in pair(self._keys, self._graph.hosts):
            terminal.say(f"wrote {short_path(file)}")
        for host, destination in self._destinations.items():
            bundle = bundle_for(self._graph, host, choices.copy)
            machine = stack.enter_context(reach(destination, choices.ssh_config))
            refuse_if_running(machine, self._name, host)
            python = python_with_flow(machine, choices.python, choices.extras)
            terminal.say(f"{host} runs on {destination}, under {python}")
            terminal.say(f"copying {len(bundle.files)} files and its key to {destination}")
            home = copy_to(machine, self._name, host, bundle, key_file(self._keys, host))
            command = _flow_run(python, bundle.graph, bundle.settings, host, f"{home}/keys")
            command += [f"--quota={choices.quota}"] if choices.quota else []
            sites[host] = Site(host, machine, home, bundle.folder, command)
        return sites

    def run(self, out: Path | None, first_host_options: list[str]) -> int:
        """Returns the exit status."""
        graph, supervisor = self._graph, Supervisor()
        folder = RunFolder(out, self._name)
        folder.refuse_if_used()
        with contextlib.ExitStack() as stack:
            sites = self._prepare(stack)
            path = folder.make()
            # Unique, since an earlier run there may have had the same --out.
            label = f"{path.name}-{secrets.token_hex(4)}" if out else path.name
            settings = [f"{setting.key}={setting.text}" for setting in graph.recipe.settings]
            with supervisor.catching_signals():
                for host in graph.hosts:
                    options = first_host_options if host == graph.first_host else []
                    if site := sites.get(host):
                        command = site.command(label, options)
                        supervisor.start(host, command, site.stop, stdin=subprocess.DEVNULL)
                    else:
                        command = _flow_run(
                            sys.executable, graph.recipe.root, settings, host, str(self._keys)
                        )
                        supervisor.start(host, [*command, *options, f"--out={path}"])
                statuses = supervisor.wait()
            fetched = [site.fetch(label, path) for site in sites.values()]
        say_what_was_written(path)
        folder.take_back([])
        return overall(statuses) or int(not all(fetched))

    def install_units(self) -> None:
        with contextlib.ExitStack() as stack:
            for site in self._prepare(stack).values():
                site.install_unit(self._name)


def _flow_run(python: str, graph: str, settings: list[str], host: str, keys: str) -> list[str]:
    options = [f"--host={host}", f"--keys={keys}", *(f"--set={setting}" for setting in settings)]
    return [python, "-P", "-m", "flow_tools", "run", graph, *options]


def _destinations(graph: Graph, chosen: list[str]) -> dict[str, str]:
    """For each remote host, what to give `ssh`. The other hosts run on this machine."""
    destinations = {}
    for host, spec in graph.hosts.items():
        address = Address.parse(spec.address) if spec.address else None
        if spec.ssh:
            destinations[host] = spec.ssh
        elif address and not address.is_loopback:
            destinations[host] = address.name.strip("[]")
    for choice in chosen:
        host, equals, destination = choice.partition("=")
        if not equals:
            host, destination = graph.first_host, choice
        if host not in graph.hosts:
            raise InputError(
                f"--ssh {choice}: there is no host {host}\n  {nearest(host, graph.hosts, 'hosts')}"
            )
        destinations[host] = destination
    destinations = {host: where for host, where in destinations.items() if where != "local"}
    if not destinations:
        raise InputError(
            "no host of this graph is on another machine\n"
            "  give one an address off loopback, an `ssh:` line, or --ssh HOST=USER@MACHINE"
        )
    return destinations
