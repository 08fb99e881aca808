"""The viewer's page, in headless Chromium."""

import json
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from bench.chromium import Chromium, find_chromium
from flow.testing import assert_replays, run_graph
from support import viewing
from support.running import logged, wait_until
from support.viewing import MARKUP, WALL, Viewer, rover_graph

pytestmark = pytest.mark.slow

SIMULATED_BASE = """
    nodes:
      hardware:
        use: simulated_hardware
        params: {start: [1.5, 1.5, 0]}
        inputs: {efforts: base.efforts}
      base:
        use: base_control
        inputs: {scan: hardware.scan, encoders: hardware.encoders}
"""


@pytest.fixture(scope="module")
def chromium():
    if not (program := find_chromium()):
        pytest.skip("needs chromium on the PATH")
    with Chromium(program) as browser:
        yield browser


@pytest.fixture
def page(chromium, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    chromium.errors.clear()
    yield chromium
    chromium.close_tab()
    assert not chromium.errors


def on_screen(page, x, y):
    across, down = page.evaluate(f"(await import('./map.js')).toScreen({x}, {y})")
    box = page.evaluate("document.getElementById('map').getBoundingClientRect().toJSON()")
    return box["x"] + across, box["y"] + down


def wait_for_ink(page, x, y, name):
    """Until the map has that colour of the theme within a few pixels of a place."""
    page.wait_for(f"""await (async () => {{
        const [across, down] = (await import('./map.js')).toScreen({x}, {y});
        const hex = (await import('./elements.js')).colour('{name}');
        const ink = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
        const context = document.getElementById('map').getContext('2d');
        const {{data}} = context.getImageData(across - 4, down - 4, 9, 9);
        const isInk = (at) => ink.every((value, i) => Math.abs(data[at + i] - value) < 40);
        return data.some((_, at) => at % 4 == 0 && data[at + 3] && isInk(at));
    }})()""")


def shown_time(page):
    return float(page.text("#clock").removesuffix(" s") or "nan")


def replayed(site, page, *more, width=1366):
    run_graph(rover_graph(site.folder), duration=10.05, out=site.run)
    replay = site.flow("replay", site.run, "--view", *more)
    page.open(Viewer(replay).address, width)
    page.wait_for_text("#status", "calls of")
    return replay


def test_a_clicked_goal_is_reached_and_the_steered_run_replays(site, page):
    settings = ["ends_run=false", "start=[1.5, 1.5, 0]", "goal=[1.5, 1.5, 0]"]
    options = [word for setting in settings for word in ("--set", setting)]
    run = site.flow("run", "navigate", "--view", "--out", site.run, *options)
    viewer = Viewer(run)
    page.open(viewer.address)
    root = "document.querySelector('.tree-node')?.classList"
    page.wait_for(f"{root}.contains('success')")

    page.click("#tool-goal")
    page.drag(on_screen(page, 2.8, 2.2), on_screen(page, 2.8, 2.8))
    page.wait_for(f"{root}.contains('running')")
    wait_for_ink(page, 2.8, 2.2, "path")
    page.wait_for(f"{root}.contains('success')")

    def believed():
        return viewer.fields("localizer.pose")["pose"]

    page.click("#tool-pose")
    page.drag(on_screen(page, 9.0, 6.0), on_screen(page, 8.0, 6.0))
    wait_until(lambda: math.dist(believed()[:2], (9, 6)) < 1.5)
    assert run.stop() == 0
    page.wait_for_text("#mode", "disconnected")
    x, y, heading = json.loads((site.run / "summary.json").read_text())["pose"]
    assert math.dist((x, y), (2.8, 2.2)) < 0.3
    assert heading == pytest.approx(math.pi / 2, abs=0.35)

    replay = site.flow("replay", site.run, "--view")
    page.open(Viewer(replay).address)
    page.wait_for_text("#status", "identical")
    page.click(".line.steered")
    page.wait_for_text(".line.steered:not(.later)", "destination was sent")
    wait_for_ink(page, 2.8, 2.2, "path")
    assert replay.stop() == 0


def test_a_released_key_a_lost_focus_the_stop_and_a_closed_tab_halt_the_robot(site, page, graph):
    run = site.flow("run", graph(SIMULATED_BASE), "--view", "--out", site.run)
    viewer = Viewer(run)
    page.open(viewer.address)
    page.click("#tool-drive")

    def turn_rate():
        return (viewer.fields("base.odometer.odometry") or {}).get("turn_rate", 0)

    def comes_to_rest():
        """No command has asked for motion for a second of the graph's time, and nothing turns."""

        def is_at_rest():
            now = viewer.ask("frame", have={})["time"]
            command = viewer.fields("base.selector.command")
            return command and now > command["valid_until"] + 1 and abs(turn_rate()) < 0.02

        wait_until(is_at_rest)

    def is_commanded():
        return (viewer.fields("base.selector.command") or {}).get("turn_rate")

    def turn():
        page.key("Down", "ArrowLeft")
        wait_until(lambda: is_commanded() and turn_rate() > 0.3)

    turn()
    page.key("Up", "ArrowLeft")
    comes_to_rest()

    turn()
    page.evaluate("dispatchEvent(new Event('blur'))")
    comes_to_rest()

    turn()
    page.click("#stop")
    page.wait_for_text("#log", "the emergency stop is engaged")
    comes_to_rest()
    page.click("#release")
    page.wait_for_text("#log", "the emergency stop is released")

    turn()
    page.close_tab()
    comes_to_rest()
    assert run.stop() == 0
    assert_replays(site.run)


def test_a_parameter_is_edited_and_a_bad_value_is_explained(site, page):
    run = site.flow("run", rover_graph(site.folder), "--view", "--out", site.run)
    page.open(Viewer(run).address)
    page.click("[data-panel=graph]")
    page.wait_for_text("[data-node=rover] small", "/s")
    page.click("[data-node=rover]")
    page.enter("[aria-label='rover.speed']", "brisk")
    page.wait_for_text("#node .bad", "brisk")
    page.enter("[aria-label='rover.speed']", "-0.25")
    page.wait_for_text("#robot", "x -")
    assert run.stop() == 0
    assert_replays(site.run)


def test_another_page_cannot_steer_even_with_the_token(site, page):
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    run = site.flow("run", rover_graph(site.folder), "--view", "--out", site.run)
    viewer = Viewer(run)
    page.open(f"http://127.0.0.1:{viewer.port}/wrong/")
    page.wait_for_text("body", "the token is wrong")
    stop = json.dumps({"ask": "stop", "engaged": True})
    post = f"await fetch('{viewer.address}ask', {{method: 'POST', body: '{stop}'}})"
    post += ".then((response) => response.status, () => 'blocked')"
    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.open(f"http://127.0.0.1:{other.server_port}/")
        assert page.evaluate(post) == "blocked"
        page.open(viewer.address)
        other.shutdown()
    assert page.evaluate(post) == 200
    run.wait_to_say("the emergency stop is engaged")
    assert run.stop() == 0
    assert len(logged(site.run, "chooser.command", "speed")) == 1  # each stop sends one
    page.errors.clear()


def test_the_timeline_is_dragged_both_ways_stepped_and_played(site, page):
    replay = replayed(site, page)
    wait_for_ink(page, 0.5, 3.5, "wall")
    page.mouse("Pressed", *page.spot("#timeline", 0.02))
    for share in (0.8, 0.3):
        page.mouse("Moved", *page.spot("#timeline", share))
        wait_until(lambda share=share: abs(shown_time(page) - 10 * share) < 0.3)
        x = 0.5 * math.floor(10 * shown_time(page)) / 10
        assert float(page.text("#robot").split()[2]) == pytest.approx(x, abs=0.051)
        wait_for_ink(page, x + 0.1, 2, "accent")
        wait_for_ink(page, WALL, 2, "scan")
        wait_for_ink(page, x, -0.3, "particles")  # the log has only their digests
    page.mouse("Released", *page.spot("#timeline", 0.3))

    page.enter("#moment", "5")
    page.wait_for_text("#robot", "x 2.50")
    for button, time in (("#forth", "5.100"), ("#back", "5.000"), ("#back", "4.900")):
        page.click(button)
        page.wait_for_text("#clock", time)
    page.evaluate("document.getElementById('speed').value = 20")
    page.click("#play")
    page.wait_for_text("#robot", "x 5.00")
    page.wait_for_text("#play", "Play")
    assert replay.stop() == 0
    assert "identical" in replay.said


def test_the_map_pans_and_zooms_about_the_pointer(site, page):
    replayed(site, page)
    wait_for_ink(page, 0.5, 3.5, "wall")
    (x, y), (right, _) = on_screen(page, 3, 1), on_screen(page, 4, 1)
    page.drag((x, y), (x + 40, y - 30))
    assert on_screen(page, 3, 1) == pytest.approx((x + 40, y - 30), abs=1)
    wheel = {"type": "mouseWheel", "x": x + 40, "y": y - 30, "deltaX": 0, "deltaY": -300}
    page.call("Input.dispatchMouseEvent", **wheel)
    wait_until(lambda: on_screen(page, 4, 1)[0] - (x + 40) > 1.5 * (right - x))
    assert on_screen(page, 3, 1) == pytest.approx((x + 40, y - 30), abs=2)


def test_a_what_if_is_drawn_and_plotted_over_the_recording(site, page):
    replay = replayed(site, page, "--set", "rover.speed=0.75")
    page.enter("#moment", "8")
    wait_for_ink(page, 4.1, 2, "accent")
    wait_for_ink(page, 6.1, 2, "what-if")
    page.enter("#plot-field", "rover.pose.pose.x")
    page.wait_for_text("#legend", "4 → 6")
    assert replay.stop() == 1


def test_on_a_phone_users_messages_show_as_plots_pictures_and_plain_text(site, page):
    replayed(site, page, width=390)
    page.wait_for_text("#camera", "8 \N{MULTIPLICATION SIGN} 6")
    page.wait_for_text("#camera", "16 \N{MULTIPLICATION SIGN} 8")
    corners = """[...document.querySelectorAll('#camera canvas')].map(
        (canvas) => [...canvas.getContext('2d').getImageData(1, 1, 1, 1).data])"""
    assert page.evaluate(corners) == [[250, 120, 10, 255], [90, 90, 90, 255]]

    page.enter("#moment", "5")
    page.click("[data-panel=graph]")
    page.wait_for_text("[data-node=rover]", "10/s")
    page.click("[data-node=rover]")
    page.click("#node table tr:nth-child(5) button")
    page.wait_for_text("#fields", MARKUP)
    page.click("#fields tr:nth-child(2) button")
    page.wait_for_text("#legend output", "11.5")
    page.wait_for_text("#log", MARKUP)
    assert page.evaluate("document.querySelectorAll('img').length") == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_cloud_and_an_arm_are_drawn_where_they_are_as_the_view_turns(site, page, graph):
    path = graph(f"nodes: {{bench: {{use: '{viewing.__file__}:Workbench'}}}}")
    run_graph(path, duration=1, out=site.run)
    page.open(Viewer(site.flow("replay", site.run, "--view")).address)
    page.wait_for_text("#space-scale", "1 points")
    page.wait_for_text("#camera", "3 \N{MULTIPLICATION SIGN} 2")

    def place(*point):
        return page.evaluate(f"(await import('./space.js')).toScreen(...{list(point)})")

    def ink(*point):
        canvas = "document.getElementById('space').getContext('2d')"
        return f"[...{canvas}.getImageData(...{place(*point)}, 1, 1).data]"

    assert page.evaluate(ink(0.5, 0.75, 1)) == [250, 120, 10, 255]
    red, _, blue, _ = page.evaluate(ink(0, 0, 0.7))
    assert blue > red + 50
    assert place(0, 0, 1)[1] < place(0, 0, 0)[1]

    before = place(0.5, 0.75, 1)
    page.drag(page.spot("#space", 0.5), page.spot("#space", 0.7))
    assert math.dist(place(0.5, 0.75, 1), before) > 20
    page.wait_for(f"{ink(0.5, 0.75, 1)}.join() == '250,120,10,255'")

    page.click("#layers summary")
    page.click("#solid-list input")
    page.wait_for_text("#space-scale", "0 points")
