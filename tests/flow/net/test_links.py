"""Two processes, and a network that fails between them."""

import os
import signal
import time

import numpy as np
import pytest

import flow
from flow import limits
from flow.testing import assert_replays
from support.hosts import HOSTS
from support.nodes import Burst, Counter, Feed, Fragile, Number, Scale, Total  # noqa: F401
from support.running import logged, wait_until

pytestmark = pytest.mark.slow

# A process that loads this file as its components can be given other clocks and limits.
_true_monotonic = time.monotonic
if shift := float(os.environ.get("CLOCK_SHIFT", 0)):
    _true_time = time.time
    time.time = lambda: _true_time() + shift
    time.monotonic = lambda: _true_monotonic() + abs(shift) / 7
if "OUTAGE_BYTES" in os.environ:
    limits.OUTAGE_BYTES = int(os.environ["OUTAGE_BYTES"])


class Age(flow.Component):
    given = flow.Input(Number)
    numbers = flow.Output(Number)

    @flow.on(given)
    def measure(self, number):
        self.numbers.send(Number(stamp=number.stamp, value=self.now - number.stamp))


class KeepsAll(Scale):
    given = flow.Input(Number, keep="all")


class Latched(Scale):
    numbers = flow.Output(Number, latch=True)


class ClockProbe(flow.Driver):
    numbers = flow.Output(Number)

    @flow.every(0.02)
    def probe(self):
        self.numbers.send(Number(stamp=self.now, value=self.now - _true_monotonic()))


class Sleepy(Scale):
    def scale(self, number):
        if number.value == 20:
            time.sleep(1.5)
        super().scale(number)


class Farewell(Scale):
    def stop(self):
        self.numbers.send(Number(stamp=self.now, value=-1))


class Map(flow.Message):
    cells: np.ndarray
    blob: bytes = b""


class Mapper(flow.Component):
    """On each number, a map of that many kilobytes."""

    given = flow.Input(Number, optional=True)
    sizes: tuple[int, ...] = ()
    maps = flow.Output(Map)

    def start(self):
        for size in self.sizes:
            self.draw(Number(stamp=self.now, value=size))

    @flow.on(given)
    def draw(self, number):
        cells = self.rng.random(int(number.value) * 125)
        self.maps.send(Map(stamp=self.now, cells=cells, blob=cells[: len(cells) // 9].tobytes()))


class MapReader(flow.Component):
    maps = flow.Input(Map, keep="all")
    numbers = flow.Output(Number)

    @flow.on(maps)
    def read_map(self, map):
        assert not map.cells.flags.writeable
        self.numbers.send(Number(stamp=self.now, value=map.cells.sum() + len(map.blob)))


STREAMS = (
    HOSTS
    + """
    nodes:
      count: {use: Counter, params: {period: 0.01}}
      local: {use: Scale, inputs: {given: count.numbers}}
      watch: {use: LinkMonitor}
      command_age: {use: Age, inputs: {given: command.numbers}}
      all: {use: KeepsAll, host: laptop, inputs: {given: count.numbers}}
      lossy: {use: Scale, host: laptop, inputs: {given: count.numbers}}
      command: {use: Counter, host: laptop, params: {period: 0.01}}
    """
)


def assert_all_came_once_and_in_order(site):
    sent = logged(site.run, "count.numbers")
    assert logged(site.run, "all.numbers") == sent == list(range(1, len(sent) + 1))


def assert_every_log_replays(site):
    for logs in (*site.run.glob("*.mcap"), site.run):
        assert assert_replays(logs).verdict == "identical"


@pytest.mark.parametrize("fault", ["cut", "swallow", "hold"])
def test_both_sides_notice_an_outage_local_wires_go_on_and_flow_resumes(site, graph, fault):
    path = graph(STREAMS)
    robot, laptop = site.both(path)
    site.wait_for_more("lossy.numbers")
    site.network.become(fault)
    robot.wait_to_say("the link to laptop is down")
    laptop.wait_to_say("the link to robot is down")
    site.wait_for_more("local.numbers", 100)
    counted, commanded = (
        site.so_far("count.numbers")[-1],
        site.so_far("command.numbers", "stamp")[-1],
    )
    outage = site.so_far("count.numbers", "stamp")[-20]
    site.network.become("pass")
    robot.wait_to_say("is up", times=2)
    site.wait_for_more("command_age.numbers")
    site.wait_for_more("lossy.numbers")
    assert (robot.stop(), laptop.wait()) == (0, 0)

    assert_all_came_once_and_in_order(site)
    assert not {counted - 10, counted} & set(logged(site.run, "lossy.numbers"))
    commands = logged(site.run, "command_age.numbers", "stamp")
    assert not [stamp for stamp in commands if outage < stamp <= commanded]
    ups = logged(site.run, "watch.state", "up")
    assert [up for i, up in enumerate(ups) if not i or up != ups[i - 1]][-3:] == [True, False, True]
    assert_every_log_replays(site)
    assert flow.replay_run(site.run, graph=path).verdict == "identical"
    assert (
        flow.replay_run(site.run, {"command.period": 0.02})
        .ports["command_age.numbers"]
        .is_different
    )


def test_a_frozen_host_is_noticed_and_does_not_act_on_what_waited_for_it(site, graph):
    robot, laptop = site.both(graph(STREAMS))
    site.wait_for_more("command_age.numbers")
    robot.process.send_signal(signal.SIGSTOP)
    laptop.wait_to_say("is down")
    site.wait_for_more("command.numbers", 200)
    robot.process.send_signal(signal.SIGCONT)
    laptop.wait_to_say("is up", times=2)
    site.wait_for_more("command_age.numbers")
    assert (robot.stop(), laptop.wait()) == (0, 0)
    # Only what it had in hand at the instant of the freeze can be old.
    assert sum(age > 2 for age in logged(site.run, "command_age.numbers")) <= 2
    assert_all_came_once_and_in_order(site)


def test_a_long_handler_is_no_outage_and_loses_nothing(site, graph):
    path = graph(
        """
        hosts: {robot: , laptop: }
        nodes:
          count: {use: Counter, params: {period: 0.02, last: 120}}
          slow: {use: Sleepy, host: laptop, inputs: {given: count.numbers}}
        """
    )
    split = site.flow("run", path, "--split", "--out", site.run)
    assert split.wait() == 0
    assert "is down" not in split.said
    assert logged(site.run, "slow.numbers") == list(range(1, 121))


def test_a_killed_host_rejoins_with_a_log_of_its_own_and_gets_latched_messages(site, graph):
    latched = """  burst: {use: Burst}
      map: {use: Latched, inputs: {given: burst.numbers}}
      reader: {use: Scale, host: laptop, inputs: {given: map.numbers}}"""
    path = graph(STREAMS + latched)
    robot = site.start(path, "robot")
    robot.wait_to_say("waiting for laptop")
    site.wait_for_more("local.numbers")
    laptop = site.start(path, "laptop")
    site.wait_for_more("command_age.numbers")
    site.wait_for_more("reader.numbers", 1 - len(site.so_far("reader.numbers")))
    laptop.process.kill()
    robot.wait_to_say("is down")
    again = site.start(path, "laptop")
    robot.wait_to_say("is up", times=2)
    site.wait_for_more("command_age.numbers", 60)
    assert again.stop() == 0
    robot.wait_to_say("laptop has left")
    assert robot.stop() == 0
    assert sorted(log.name for log in site.run.glob("*.mcap")) == [
        "laptop.2.mcap",
        "laptop.mcap",
        "robot.mcap",
    ]
    assert logged(site.run, "reader.numbers") == [10, 10]
    assert logged(site.run, "all.numbers")[:3] == [1, 2, 3]
    assert "malformed" not in again.said
    assert_every_log_replays(site)
    assert_replays([site.run / "laptop.mcap", site.run / "laptop.2.mcap"])

    flow.replay_run(site.run, {"map.gain": 3}, out=site.folder / "what-if")
    assert logged(site.folder / "what-if", "reader.numbers") == [30, 30]
    assert_replays(site.folder / "what-if")


def test_what_a_killed_host_sent_and_did_not_log_is_replayed_from_the_receivers_log(site, graph):
    path = graph(
        HOSTS
        + """
    nodes:
      total: {use: Total, inputs: {given: command.numbers}}
      command: {use: Counter, host: laptop, params: {period: 0.01}}
    """
    )
    robot, laptop = site.both(path)
    site.wait_for_more("total.numbers")
    log = site.run / "laptop.mcap"
    wait_until(lambda: site.so_far("command.numbers", run=log))
    written = log.read_bytes()
    site.wait_for_more("total.numbers", 60)
    laptop.process.kill()
    robot.wait_to_say("is down")
    log.write_bytes(written)
    again = site.start(path, "laptop")
    robot.wait_to_say("is up", times=2)
    site.wait_for_more("total.numbers", 60)
    assert (again.stop(), robot.stop()) == (0, 0)

    assert_every_log_replays(site)
    assert flow.replay_run(site.run, out=site.folder / "again").verdict == "identical"
    assert assert_replays(site.folder / "again").verdict == "identical"


def test_when_the_first_host_comes_back_with_a_new_run_the_others_join_it(site, graph):
    path = graph(STREAMS)
    robot, laptop = site.both(path)
    robot.process.kill()
    laptop.wait_to_say("is down")
    robot = site.start(path, "robot", out=site.folder / "second")
    laptop.wait_to_say("robot began a new run")
    wait_until(lambda: site.so_far("all.numbers", run=site.folder / "run-2"))
    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert not assert_replays(site.run / "laptop.mcap").notes
    assert_replays([site.folder / "second", site.folder / "run-2"])


def test_clocks_days_apart_agree_over_a_link_with_jitter(site, graph):
    path = graph(
        HOSTS
        + """
    nodes:
      here: {use: ClockProbe}
      there: {use: ClockProbe, host: laptop}
      fresh: {use: Scale, inputs: {given: {from: there.numbers, max_age: 30}}}
    """
    )
    site.network.jitter = 0.02
    robot = site.start(path, "robot", env={"CLOCK_SHIFT": str(-3 * 86400)})
    laptop = site.start(path, "laptop")
    site.wait_for_more("fresh.numbers", 50)
    assert (robot.stop(), laptop.wait()) == (0, 0)
    here, there = (np.median(logged(site.run, f"{node}.numbers")) for node in ("here", "there"))
    assert abs(here - there) < 0.02
    stamps = logged(site.run, "there.numbers", "stamp")
    assert stamps == sorted(stamps)
    assert stamps[0] == pytest.approx(time.time() - 3 * 86400, abs=600)


def test_commands_pass_a_map_that_is_on_its_way_and_it_crosses_once(site, graph):
    path = graph(
        HOSTS
        + """
    nodes:
      mapper: {use: Mapper, host: laptop}
      command: {use: Counter, host: laptop, params: {period: 0.01}}
      motor: {use: Scale, inputs: {given: command.numbers}}
      one: {use: MapReader, inputs: {maps: mapper.maps}}
      two: {use: MapReader, inputs: {maps: mapper.maps}}
      unused: {use: Mapper, host: laptop, params: {sizes: [9000]}}
    """
    )
    robot, laptop = site.both(path)
    site.network.bytes_per_second = 300_000
    assert site.ask("send", "mapper.given", "value=9000").returncode == 0
    site.wait_for_more("motor.numbers", 100)
    assert site.so_far("one.numbers") == []
    site.network.bytes_per_second = 0
    wait_until(lambda: site.so_far("two.numbers"))
    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert 10e6 < site.network.bytes_passed < 11e6


def test_large_and_small_messages_of_one_output_stay_whole_and_in_order(site, graph, flow_run):
    path = graph(
        """
        hosts: {robot: , laptop: }
        nodes:
          mapper: {use: Mapper, params: {sizes: [1, 3000, 0, 1, 17, 1, 1048, 5000, 2]}}
          reader: {use: MapReader, host: laptop, inputs: {maps: mapper.maps}}
        """
    )
    assert site.flow("run", path, "--split", "--for", 0.5, "--out", site.run).wait() == 0
    assert logged(site.run, "reader.numbers") == logged(flow_run(path), "reader.numbers")
    assert_every_log_replays(site)


def test_a_stop_crosses_hosts_in_order_and_keep_all_pauses_a_fast_sender(site, graph):
    path = graph(
        """
        hosts: {robot: , laptop: , third: }
        nodes:
          d: {use: Total, inputs: {given: {from: c.numbers, keep: all}}}
          c:
            use: Farewell
            host: third
            thread: true
            inputs: {given: {from: b.numbers, keep: all}}
          b: {use: Farewell, host: laptop, inputs: {given: {from: a.numbers, keep: all}}}
          a: {use: Feed, params: {count: 8000, period: 0}}
        """
    )
    split = site.flow("run", path, "--split", "--out", site.run)
    assert split.wait() == 0
    assert logged(site.run, "c.numbers") == [*range(1, 8001), -1, -1]
    assert logged(site.run, "d.numbers")[-1] == 8000 * 8001 / 2 - 2
    assert "[third] done" in split.said
    assert_every_log_replays(site)


def test_a_failure_on_another_host_ends_the_run_everywhere_with_its_reason(site, graph):
    fragile = "  bad: {use: Fragile, host: laptop, inputs: {given: count.numbers}}"
    robot, laptop = (
        site.start(graph(STREAMS + fragile, f"{h}.yaml"), h) for h in ("robot", "laptop")
    )
    assert (robot.wait(), laptop.wait()) == (1, 1)
    assert "bad failed: ZeroDivisionError" in robot.said


def test_past_the_buffers_limit_the_receiver_fails_loudly(site, graph):
    path = graph(STREAMS)
    robot = site.start(path, "robot", env={"OUTAGE_BYTES": "5000"})
    site.wait_for_more("local.numbers", 60)
    laptop = site.start(path, "laptop")
    assert (laptop.wait(), robot.wait()) == (1, 1)
    assert "all.given keeps all, and" in laptop.said


def test_a_split_run_leaves_no_process_behind_even_if_it_is_killed(site, graph):
    split = site.flow(
        "run", graph(STREAMS), "--split", "--set", f"port={site.port}", "--out", site.run
    )
    split.wait_to_say("is up", times=2)
    split.process.kill()
    wait_until(lambda: not list(site.folder.glob("flow-*/*.sock")))
    assert not assert_replays(site.run).notes


def test_a_quiet_host_hears_the_goodbye_over_a_slow_link(site, graph):
    site.network.jitter = 0.05
    nodes = "nodes: {a: {use: Counter}, b: {use: Counter, host: laptop}}"
    robot, laptop = site.both(graph(f"{HOSTS}\n    {nodes}"))
    assert (robot.stop(), laptop.wait()) == (0, 0)


class TwoPorts(flow.Component):
    odd = flow.Output(Number)
    even = flow.Output(Number)

    def start(self):
        for value in range(12_000):
            (self.odd if value % 3 else self.even).send(Number(stamp=self.now, value=value))


def test_a_backlog_on_two_outputs_of_one_node_arrives_in_the_order_of_sending(site, graph):
    both = "{use: KeepsAll, host: laptop, inputs: {given: [a.odd, a.even]}}"
    path = graph(f"{HOSTS}\n    nodes: {{a: {{use: TwoPorts}}, b: {both}}}")
    robot, laptop = site.both(path)
    wait_until(lambda: len(site.so_far("b.numbers")) == 12_000)
    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert logged(site.run, "b.numbers") == list(range(12_000))


class Waiter(flow.Component):
    wait = flow.Action(Number, Number, Number)
    numbers = flow.Output(Number)

    @flow.on(wait)
    def begin(self, goal):
        self.numbers.send(goal.request)
        goal.on_cancel(lambda: self.numbers.send(Number(stamp=self.now, value=-1)))
        if goal.request.value == 1:
            goal.succeed(Number(stamp=self.now, value=2))


class Asker(flow.Component):
    wait = flow.ActionClient(Number, Number, Number, patience=60)

    def start(self):
        self.wait.call(Number(stamp=self.now, value=1), on_done=lambda c: self.wait.call(c.result))


def test_an_action_crosses_hosts_and_is_cancelled_when_its_caller_is_killed(site, graph):
    nodes = "nodes: {a: {use: Waiter}, b: {use: Asker, host: laptop, inputs: {wait: a.wait}}}"
    robot, laptop = site.both(graph(f"{HOSTS}\n    {nodes}"))
    wait_until(lambda: site.so_far("a.numbers")[:2] == [1, 2] and site.so_far("b.wait", "stamp"))
    laptop.process.kill()
    wait_until(lambda: site.so_far("a.numbers") == [1, 2, -1])
    assert robot.stop() == 0
    assert_every_log_replays(site)


def test_localizing_across_a_link_gives_the_very_trajectory_of_one_host(site, data, flow_run):
    params = {
        "log": data / "carmen/intel.clf.bz2",
        "map": data / "maps/intel.yaml",
        "start": [0, 0, 0],
    }
    settings = [f"--set={key}={value}" for key, value in (params | {"speed": ".inf"}).items()]
    split = site.flow("run", "localize", "--split", "--out", site.run, *settings)
    assert split.process.wait(600) == 0, split.said
    alone = flow_run("localize", params, keep=[]).folder
    assert (site.run / "trajectory.tum").read_text() == (alone / "trajectory.tum").read_text()
    assert assert_replays(site.run).verdict == "identical"
