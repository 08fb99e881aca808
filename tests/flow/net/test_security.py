import json
import stat

import msgspec
import pytest
import zmq

import flow
from flow import limits
from flow.graph.recipe import recipe_for
from flow.net import frames
from flow.net.handshake import hello_from
from flow.net.host import load_share
from flow.net.keys import pair, read_keys
from support.hosts import HOSTS
from support.nodes import Counter, Number, Scale, Word  # noqa: F401
from support.running import PATIENCE, logged, wait_until


class Teller(flow.Component):
    words = flow.Output(Word)

    @flow.every(0.02)
    def tell(self):
        self.words.send(Word(stamp=self.now, text="the door code"))


class Hearer(flow.Component):
    words = flow.Input(Word)
    heard = flow.Output(Number)

    @flow.on(words)
    def hear(self, word):
        self.heard.send(Number(stamp=self.now, value=len(word.text)))


GRAPH = (
    HOSTS
    + """
    nodes:
      teller: {use: Teller}
      hearer: {use: Hearer, host: laptop, inputs: {words: teller.words}}
      motor: {use: Scale, inputs: {given: hearer.heard}}
      watch: {use: LinkMonitor, params: {period: 0.05}}
    """
)


def test_keys_are_for_their_owner_alone_and_a_new_host_changes_no_secret(tmp_path):
    robot, laptop = pair(tmp_path / "keys", ["robot", "laptop"])
    assert stat.S_IMODE(robot.stat().st_mode) == 0o600
    before = read_keys(robot)
    assert before.secret not in laptop.read_text() + repr(before)
    assert zmq.curve_public(before.secret.encode()).decode() == read_keys(laptop).public["robot"]
    assert pair(tmp_path / "keys", ["robot", "laptop"]) == []
    pair(tmp_path / "keys", ["robot", "laptop", "arm"])
    assert (read_keys(robot).secret, len(read_keys(robot).public)) == (before.secret, 3)
    robot.chmod(0o644)
    with pytest.raises(flow.InputError, match="chmod 600"):
        read_keys(robot)


def test_a_key_file_of_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    public, secret = (key.decode() for key in zmq.curve_keypair())
    stored = {"version": 1, "host": "pi", "secret": secret, "public": {"pi": public}}
    file = tmp_path / "pi.key"
    file.touch(0o600)
    file.write_text(json.dumps(stored))
    assert (read_keys(file).secret, read_keys(file).holder_of(public)) == (secret, "pi")
    file.write_text(json.dumps(stored | {"version": 9}))
    with pytest.raises(flow.InputError, match="it has version 9"):
        read_keys(file)


def test_off_loopback_a_link_does_not_open_without_keys(site, graph):
    # Refused before any socket is made, and .invalid never resolves.
    result = site.ask("run", graph(GRAPH.replace("127.0.0.1", "robot.invalid")), "--host", "robot")
    assert result.returncode == 2
    assert "it needs keys" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("encrypted", [False, True])
def test_with_keys_nothing_can_be_overheard_and_no_secret_enters_a_log(site, graph, encrypted):
    path = graph(GRAPH)
    if encrypted:
        assert site.ask("keys", path).returncode == 0
    site.network.overheard = bytearray()
    robot, laptop = site.both(path)
    site.wait_for_more("motor.numbers")
    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert (b"the door code" in site.network.overheard) != encrypted
    for file in site.folder.glob("flow-keys/*.key"):
        assert read_keys(file).secret.encode() not in (site.run / f"{file.stem}.mcap").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("stranger", ["no key", "other keys", "knows the robot's public key"])
def test_a_peer_without_the_key_can_neither_read_nor_send(site, graph, stranger):
    path = graph(GRAPH)
    robot_key, _ = pair(site.folder / "ours", ["robot", "laptop"])
    _, wrong = pair(site.folder / "theirs", ["robot", "laptop"])
    if stranger == "knows the robot's public key":
        keys = read_keys(wrong)
        keys.public["robot"] = read_keys(robot_key).public["robot"]
        wrong.write_bytes(msgspec.json.encode(keys))
    robot = site.start(path, "robot", "--keys", robot_key.parent)
    laptop = site.start(path, "laptop", *([] if stranger == "no key" else ["--keys", wrong.parent]))
    laptop.wait_to_say("will not talk: do both hosts have keys from the same `flow keys`?")
    assert (laptop.stop(), robot.stop()) == (0, 0)
    assert ("refused an unknown key" in robot.said) == stranger.startswith("knows")
    assert logged(site.run, "motor.numbers") == []
    assert not (site.run / "laptop.mcap").exists()


@pytest.mark.slow
def test_oversized_and_malformed_frames_are_dropped_and_counted(site, graph):
    path = graph(GRAPH)
    robot = site.start(path, "robot")
    hello = hello_from(load_share(recipe_for(path, []), "laptop"), "laptop", "robot", "test")
    with (
        zmq.Context() as context,
        context.socket(zmq.DEALER) as quick,
        context.socket(zmq.DEALER) as bulk,
    ):
        for socket in (quick, bulk):
            socket.linger, socket.rcvtimeo = 0, PATIENCE * 1000
            socket.connect(f"tcp://127.0.0.1:{site.port}")
        quick.send(b"\xc1 no hello")
        bulk.send(frames.encode(frames.BulkHello("")))
        quick.send(frames.encode(hello))
        assert frames.decode_hello(quick.recv()).host == "robot"
        site.wait_for_more("teller.words", 1)

        def data(stream, sequence, **fields):
            return frames.Data(stream, sequence, msgspec.Raw(frames.encode(fields)))

        quick.send(b"\xc1")
        quick.send(bytes(limits.FRAME_BYTES + 1))
        quick.send(b"\x91" * 100_000)
        malformed = [data(9, 1), data(0, 2, stamp=0.0, value="fast"), frames.Mark(7, True)]
        quick.send(frames.encode((1, malformed)))
        bulk.send_multipart([frames.encode((1, [frames.Piece(0, 3, [2**40])])), b"x"])
        bulk.send_multipart([frames.encode((2, [frames.Piece(0, 3, [1])])), b"too long"])
        quick.send(frames.encode((2, [data(0, 4, stamp=0.0, value=42.0)])))
        wait_until(lambda: site.so_far("watch.state", "rejected")[-1:] == [8])
        wait_until(lambda: site.so_far("motor.numbers"))
    assert robot.stop() == 0
    assert logged(site.run, "motor.numbers") == [42.0]
    assert "malformed frame from a stranger" in robot.said
