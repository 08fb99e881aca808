"""`flow deploy`: through a real sshd between two network namespaces, and through a stand-in."""

import contextlib
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for, settings_from_arguments
from flow_tools.deploy.bundle import bundle_for
from flow_tools.deploy.systemd import unit_text
from support.running import flow_command, logged, wait_until

ROBOT, LAPTOP = "10.203.0.1", "10.203.0.2"  # only ever inside the test's own namespaces
HOSTILE = 'it\'s $(touch pwned) `touch pwned`; 100% "fine"'

NODES = """
import flow
from deployed_messages import Number

class Source(flow.Component):
    table: flow.File
    label: str
    numbers = flow.Output(Number)

    def start(self):
        self._next = float(self.read(self.table))
        self.log.info(self.label)
        (self.out / "notes.txt").write_text("from the robot")

    @flow.every(0.01)
    def count(self):
        self.numbers.send(Number(stamp=self.now, value=self._next))
        self._next += 1

class Echo(flow.Component):
    given = flow.Input(Number, keep="all")
    numbers = flow.Output(Number)

    @flow.on(given)
    def echo(self, number):
        self.numbers.send(number)
"""
GRAPH = f"""
params: {{table: null, label: null}}
stop_within: 30
hosts:
  robot: {{address: "{ROBOT}:7400"}}
  laptop: {{}}
nodes:
  source:
    use: ./deployed_nodes.py:Source
    params: {{table: "${{table}}", label: "${{label}}"}}
  echo:
    use: ./deployed_nodes.py:Echo
    host: laptop
    inputs: {{given: source.numbers}}
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "my robot's $HOME"
    folder.mkdir()
    (folder / "deployed_messages.py").write_text(
        "import flow\nclass Number(flow.Message):\n  value: float"
    )
    (folder / "deployed_nodes.py").write_text(NODES)
    (folder / "robot.yaml").write_text(GRAPH)
    (tmp_path / "first number.txt").write_text("100")
    monkeypatch.chdir(folder)
    return folder


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options)


@pytest.fixture
def namespaces():
    if missing := [tool for tool in ("ip", "nft", "ssh", "sshd") if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    names = {host: f"flow-{host}-{os.getpid()}" for host in ("robot", "laptop")}
    with contextlib.ExitStack() as stack:
        for name in names.values():
            try:
                run("ip", "netns", "add", name)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"needs the right to make network namespaces: {error.stderr}")
            stack.callback(run, "ip", "netns", "delete", name)
        cable = f"link add wifi type veth peer name wifi netns {names['laptop']}"
        run("ip", "-n", names["robot"], *cable.split())
        for name, address in zip(names.values(), (ROBOT, LAPTOP), strict=True):
            run("ip", "-n", name, "address", "add", f"{address}/24", "dev", "wifi")
            for device in ("wifi", "lo"):
                run("ip", "-n", name, "link", "set", device, "up")
        yield {host: ["ip", "netns", "exec", name] for host, name in names.items()}


def lose_packets(inside, percent):
    rule = f"tcp sport != 22 tcp dport != 22 numgen random mod 100 < {percent} drop"
    rules = (
        f"flush ruleset\ntable ip a {{ chain b {{ type filter hook input priority 0; {rule}; }}; }}"
    )
    run(*inside, "nft", "-f", "-", input=rules.replace("< 100", "<= 99"))


@pytest.fixture
def ssh_config(namespaces, tmp_path):
    """The robot has a home of its own, no Flow, and no package index, but Flow's dependencies."""
    home = tmp_path / "home"
    home.mkdir()
    for key in ("host", "user"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / key)
    libraries = sysconfig.get_path("purelib")
    dependencies = tmp_path / "dependencies"
    dependencies.mkdir()
    for name in os.listdir(libraries):
        if "flow" not in name.lower() and not name.startswith(("pip", "setuptools")):
            (dependencies / name).symlink_to(f"{libraries}/{name}")
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress {ROBOT}\nHostKey {tmp_path}/host\nAuthorizedKeysFile {tmp_path}/user.pub\n"
        "StrictModes no\nPidFile none\nUseDNS no\n"
        f"SetEnv PYTHONPATH={dependencies} PIP_NO_INDEX=1 HOME={home} TMPDIR={home}\n"
        f'ForceCommand cd {home} && eval "$SSH_ORIGINAL_COMMAND"\n'
    )
    (tmp_path / "known").write_text(f"{ROBOT} {(tmp_path / 'host.pub').read_text()}")
    config = tmp_path / "ssh_config"
    config.write_text(
        f"IdentityFile {tmp_path}/user\nUserKnownHostsFile {tmp_path}/known\nBatchMode yes\n"
    )
    os.makedirs("/run/sshd", exist_ok=True)  # noqa: PTH103
    command = [*namespaces["robot"], shutil.which("sshd"), "-D", "-f", tmp_path / "sshd_config"]
    with subprocess.Popen(command) as sshd:
        hello = [*namespaces["laptop"], "ssh", "-F", config, ROBOT, "true"]
        try:
            wait_until(
                lambda: not subprocess.run(hello, capture_output=True, check=False).returncode
            )
            yield config
        finally:
            for file in home.glob(".flow/graphs/*/*/pid"):
                os.kill(int(file.read_text()), 9)
            sshd.terminate()


@pytest.mark.slow
def test_deploy_installs_runs_through_bad_wifi_and_fetches_logs_that_replay(
    site, project, namespaces, ssh_config, tmp_path
):
    common = ["deploy", "robot.yaml", "--ssh-config", ssh_config, "--python", sys._base_executable]
    common += ["--set", f"table={tmp_path}/first number.txt", "--set", f"label={HOSTILE}"]
    lose_packets(namespaces["robot"], 3)
    lose_packets(namespaces["laptop"], 3)
    deploy = site.flow(*common, "--out", site.run, before=namespaces["laptop"])
    deploy.wait_to_say("installing Flow")
    deploy.wait_to_say("copying")
    deploy.wait_to_say(f"[robot] source: {HOSTILE}")
    site.wait_for_more("echo.numbers", 100)

    outages = deploy.said.count("[robot] warning: the link to laptop is down")
    lose_packets(namespaces["robot"], 100)
    deploy.wait_to_say("[robot] warning: the link to laptop is down", outages + 1)
    lose_packets(namespaces["robot"], 0)
    lose_packets(namespaces["laptop"], 0)
    site.wait_for_more("echo.numbers", 200)
    assert deploy.stop() == 0, deploy.said

    sent = logged(site.run, "source.numbers")
    assert logged(site.run, "echo.numbers") == sent == list(range(100, 100 + len(sent)))
    assert (site.run / "notes.txt").read_text() == "from the robot"
    assert flow_command("replay", site.run).stdout.startswith("identical")
    there = tmp_path / "home/.flow/graphs/robot/robot"
    assert [(key.name, key.stat().st_mode & 0o777) for key in there.glob("keys/*")] == [
        ("robot.key", 0o600)
    ]
    assert not [*tmp_path.rglob("pwned"), *there.glob("pid")]

    boot = site.flow(*common, "--systemd", "--quota", "1G", before=namespaces["laptop"])
    assert boot.wait() == 0
    assert "installing" not in boot.said
    unit = (tmp_path / "home/.config/systemd/user/flow-robot-robot.service").read_text()
    assert '"--host=robot"' in unit
    assert '"--quota=1G"' in unit


def write_script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def deploy_alone(project, tmp_path):
    """Deploys one node through an `ssh` that only runs its command in another folder."""
    (tmp_path / "home").mkdir()
    (tmp_path / "bin").mkdir()
    run_last_argument = 'test -z "$NO_LOGIN" && for last; do :; done && exec sh -c "$last"'
    write_script(tmp_path / "bin/ssh", f"cd {tmp_path}/home && {run_last_argument}")
    (project / "table.txt").write_text("1")
    (project / "alone.yaml").write_text(
        "hosts: {robot: {ssh: pi@127.0.0.1}}\n"
        "nodes: {source: {use: ./deployed_nodes.py:Source, params: {table: table.txt, label: a}}}"
    )

    def deploy(python=sys.executable, **env):
        env["PATH"] = f"{tmp_path}/bin{os.pathsep}{os.environ['PATH']}"
        return flow_command("deploy", "alone.yaml", "--for=0.1", "--python", python, env=env)

    return deploy


@pytest.mark.slow
def test_a_file_that_was_deleted_here_is_not_used_there(deploy_alone, project, tmp_path):
    assert deploy_alone().returncode == 0
    made_there = tmp_path / "home/.flow/graphs/alone/robot/files/made there.txt"
    made_there.touch()
    (project / "table.txt").unlink()
    again = deploy_alone()
    assert again.returncode == 2 and "there is no file table.txt" in again.stderr
    assert made_there.exists()


@pytest.mark.slow
def test_only_a_host_that_really_still_runs_is_in_the_way(deploy_alone, tmp_path):
    pid_file = tmp_path / "home/.flow/graphs/alone/robot/pid"
    pid_file.parent.mkdir(parents=True)
    for name, status in (("flow_tools", 2), ("another program, after a power cut", 0)):
        with subprocess.Popen(["sh", "-c", "read line", name], stdin=subprocess.PIPE) as process:
            pid_file.write_text(f"{process.pid}\n")
            done = deploy_alone()
            assert done.returncode == status, done.stderr
            assert (f"ssh pi@127.0.0.1 kill {process.pid}" in done.stderr) == bool(status)
            assert process.poll() is None


@pytest.mark.slow
def test_a_refused_login_and_a_missing_or_old_python_are_explained(deploy_alone, tmp_path):
    assert "`ssh pi@127.0.0.1` must work first" in deploy_alone(NO_LOGIN="1").stderr
    assert "there is no python2, and Flow needs Python 3.11" in deploy_alone("python2").stderr
    old = write_script(tmp_path / "old", "echo Python 3.9.2")
    assert "is Python 3.9.2, and Flow needs Python 3.11" in deploy_alone(old).stderr
    assert not (tmp_path / "home/.flow").exists()


def test_a_bundle_has_the_graph_its_code_its_files_and_what_those_name(project, tmp_path):
    (tmp_path / "map.yaml").write_text("image: floor plan.png\nresolution: 0.05\n")
    (tmp_path / "floor plan.png").touch()
    (project / "unrelated.py").touch()
    settings = settings_from_arguments([f"table={tmp_path}/map.yaml", "label=/dev/null"])
    graph = load_graph(recipe_for("robot.yaml", settings), wanted=lambda node: False)
    bundle = bundle_for(graph, "robot", [])
    assert {file.name for file in bundle.files} == {
        "robot.yaml",
        "deployed_nodes.py",
        "deployed_messages.py",
        "map.yaml",
        "floor plan.png",
    }
    assert (bundle.folder, bundle.settings) == (
        project.name,
        ["table=../map.yaml", "label=/dev/null"],
    )


def test_a_units_words_are_quoted_by_systemds_rules():
    unit = unit_text("robot", "/home/pi/100%", ["/bin/flow", '--set=a="$X" 5%\nUser=root\\'])
    assert "WorkingDirectory=/home/pi/100%%\n" in unit
    assert r'ExecStart="/bin/flow" "--set=a=\"$$X\" 5%%\nUser=root\\"' + "\n" in unit


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--ssh=robot=-oProxyCommand=touch pwned"], "is not a machine for ssh"),
        (["--ssh", "robto=pi"], "did you mean robot?"),
        (["--ssh", "robot=local"], "no host of this graph is on another machine"),
        (["--ssh", "robot=pi@127.0.0.1:7400"], "leave the port out"),
        (["--ssh-config", "nowhere"], "there is no such file"),
        (["--extra", "visoin"], "did you mean vision?"),
        (["--systemd"], "add --quota"),
        (["--systemd", "--quota=1G", "--for=3"], "cannot go with"),
        (["--quota", "lots"], "is not a size"),
    ],
)
def test_mistakes_are_refused_before_anything_is_reached(project, arguments, complaint):
    # With no `ssh` to be found, not even a check that is broken can let it reach a machine.
    result = flow_command("deploy", "robot.yaml", *arguments, env={"PATH": ""})
    assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
