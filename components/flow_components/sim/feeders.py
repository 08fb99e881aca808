"""The component that referees Ratslife."""

import itertools
import json
from math import dist, inf
from pathlib import Path
from typing import Annotated

import flow
from flow_components.geometry import Pose2
from flow_components.sim.feeding_game import FeedingGame, Place
from flow_components.sim.messages import RobotBody, Standings
from flow_components.sim.settings import Point, Size
from flow_components.sim.worlds import ground_at, load_world, scatter

_Seconds = Annotated[float, flow.Bounds(gt=0, le=1e7)]

_FEEDERS = 4
_TRACK_SPACING = 0.05  # metres


class Feeders(flow.Component):
    """Referee Ratslife: feed the robots, and write ratslife.json and ratslife.png at the end."""

    world: Path = Path("maze")
    """The simulators'."""
    places: tuple[Point, ...] | None = None
    """Each feeder's [x, y]. By default the seed scatters four, away from the starts."""
    energy: _Seconds = 240.0
    """Seconds of life at the start. With less than `rest`, the first blind race can decide all."""
    meal: _Seconds = 60.0
    """Seconds of life that a feeder gives."""
    rest: _Seconds = 180.0
    """Seconds for which it is then empty."""
    reach: Size = 0.3
    """Metres from a feeder within which a robot's middle must come."""
    duration: _Seconds = 900.0
    """Seconds after which the run ends, if any robot lives so long."""
    encore: _Seconds = 60.0
    """Seconds for which the run goes on once a single robot is left."""

    bodies = flow.Input(RobotBody, keep="latest")
    """The `body` of each robot's simulator."""
    standings = flow.Output(Standings)
    """For each robot's `FeederSensor`, ten times a second."""

    def start(self) -> None:
        self._game: FeedingGame | None = None
        self._robots: dict[str, Pose2] = {}
        self._tracks: dict[str, list[Place]] = {}
        self._dead: list[str] = []
        self._grid = load_world(self.world, self.read, self.log.warning).grid
        for x, y in self.places or ():
            if where := ground_at(self._grid, Pose2(x, y)):
                raise flow.InputError(
                    f"{self.world.name}: the feeder [{x:g}, {y:g}] is {where}\n"
                    "  put it on open floor, or leave the feeders out to have them scattered"
                )

    @flow.on(bodies)
    def note(self, body: RobotBody) -> None:
        self._robots[body.name] = body.pose

    @flow.every(0.1)
    def referee(self) -> None:
        if not self._robots:
            return
        places = {name: pose[:2] for name, pose in sorted(self._robots.items())}
        game = self._game = self._game or self._set_up()
        game.step(self.now, places)
        self._time = self.now
        for name, place in places.items():
            track = self._tracks.setdefault(name, [place])
            if dist(track[-1], place) > _TRACK_SPACING:
                track.append(place)
            if not game.energy(name, self.now) and name not in self._dead:
                self._dead.append(name)
                self.log.info(f"{name} has run out after {self.now - self._began:.0f} s")
        self.standings.send(
            Standings(
                stamp=self.now,
                feeders=game.feeders,
                ready=tuple(time <= self.now for time in game.ready_at),
                names=tuple(places),
                energies=tuple(game.energy(name, self.now) for name in places),
            )
        )
        deaths = sorted(life.dies for life in game.lives.values())
        encore_ends = deaths[-2] + self.encore if len(deaths) > 1 else inf
        if self.now >= min(deaths[-1], encore_ends, self._began + self.duration):
            self.finish()

    def stop(self) -> None:
        if (game := getattr(self, "_game", None)) is None:
            self.log.warning("the game had not begun, so ratslife.json is not written")
            return
        robots = {
            name: {
                "lived": round(min(life.dies, self._time) - life.born, 1),
                "energy": round(game.energy(name, self._time), 1),
                "meals": len(life.meals),
            }
            for name, life in game.lives.items()
        }
        result = {"winner": game.winner(self._time), "robots": robots, "feeders": game.feeders}
        (self.out / "ratslife.json").write_text(json.dumps(result, indent=2) + "\n", "utf-8")
        captions = [
            f"{name} lived {life['lived']:.0f} s on {life['meals']} meal"
            + "s" * (life["meals"] != 1)
            + (f", and has {life['energy']:.0f} s left" if life["energy"] else "")
            for name, life in robots.items()
        ]
        self.log.info("; ".join(captions))
        self._draw(game, captions)

    def _draw(self, game: FeedingGame, captions: list[str]) -> None:
        # Late, since Pillow is slow to import.
        from flow_components.formats.plan_view import (
            BLUE,
            GREEN,
            ORANGE,
            PINK,
            RED,
            Layer,
            draw_plan,
        )

        layers, colours = [], itertools.cycle((BLUE, RED, PINK, ORANGE))
        for caption, track, colour in zip(captions, self._tracks.values(), colours, strict=False):
            layers += [
                Layer(caption, colour, "line", track, 2),
                Layer("", colour, "dots", track[-1:], 10),
            ]
        layers.append(Layer("feeders", GREEN, "circles", game.feeders, 18))
        draw_plan(self.out / "ratslife.png", layers, self._grid)

    def _set_up(self) -> FeedingGame:
        self._began = self.now
        places = self.places
        if places is None:
            # In an order that does not depend on who starts where, so that a swap is a fair one.
            places = tuple(scatter(self._grid, _FEEDERS, sorted(self._robots.values()), self.rng))
        return FeedingGame(
            places, energy=self.energy, meal=self.meal, rest=self.rest, reach=self.reach
        )
