"""The components that referee Ratslife, and that tell each robot what it can sense of the game."""

import json
from math import atan2, dist, hypot, inf
from pathlib import Path
from typing import Annotated

import flow
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import EmergencyStop, PoseEstimate
from flow_components.ratslife import RatSenses
from flow_components.sim.feeding_game import FeedingGame, Place
from flow_components.sim.messages import RobotBody, Standings
from flow_components.sim.settings import Point, Size, Spread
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
            return
        from flow_components.sim.game_picture import draw_game  # late, since it loads pillow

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
            f"{name} lived {life['lived']:.0f} s on {life['meals']} meals"
            + (f", and has {life['energy']:.0f} s left" if life["energy"] else "")
            for name, life in robots.items()
        ]
        self.log.info("; ".join(captions))
        tracks = dict(zip(captions, self._tracks.values(), strict=True))
        draw_game(self._grid, game.feeders, tracks).save(self.out / "ratslife.png")

    def _set_up(self) -> FeedingGame:
        self._began = self.now
        places = self.places
        if places is None:
            # In an order that does not depend on who starts where, so that a swap is a fair one.
            places = tuple(scatter(self._grid, _FEEDERS, sorted(self._robots.values()), self.rng))
        return FeedingGame(
            places, energy=self.energy, meal=self.meal, rest=self.rest, reach=self.reach
        )


class FeederSensor(flow.Component):
    """One robot's battery gauge, and its all-round view of the feeders that walls do not hide."""

    name: str
    """The name of the robot's simulator."""
    world: Path = Path("maze")
    """The simulator's."""
    range_max: Size = 12.0
    """Metres."""
    range_noise: Spread = 0.03
    """The spread of a range, in metres."""
    bearing_noise: Spread = 0.01
    """The spread of a bearing, in radians."""

    truth = flow.Input(PoseEstimate)
    """The simulator's true pose."""
    standings = flow.Input(Standings, keep="latest")
    """From `Feeders`."""
    senses = flow.Output(RatSenses)
    """One for each true pose, with the feeders from right to left."""
    flat = flow.Output(EmergencyStop, latch=True)
    """Stops the base for good when the energy has run out."""

    def start(self) -> None:
        from flow_components.sim.scene import Scene  # late, since it loads numba

        self._scene = Scene(load_world(self.world, self.read, self.log.warning).grid)
        self._scene.is_in_sight(Pose2(), (1.0, 0.0))  # compiles the kernel
        self._is_flat = False

    @flow.on(truth)
    def sense(self, truth: PoseEstimate) -> None:
        game = self.standings.latest
        if game is None or self.name not in game.names or self._is_flat:
            return
        seen = []
        for place, ready in zip(game.feeders, game.ready, strict=True):
            x, y, _ = truth.pose.between(Pose2(*place))
            if hypot(x, y) <= self.range_max and self._scene.is_in_sight(truth.pose, place):
                bearing = wrap_angle(self.rng.normal(atan2(y, x), self.bearing_noise))
                seen.append((bearing, abs(self.rng.normal(hypot(x, y), self.range_noise)), ready))
        bearings, ranges, meals = zip(*sorted(seen), strict=True) if seen else ((), (), ())
        energy = game.energies[game.names.index(self.name)]
        self.senses.send(
            RatSenses(
                stamp=truth.stamp, energy=energy, ranges=ranges, bearings=bearings, ready=meals
            )
        )
        if not energy:
            self._is_flat = True
            self.flat.send(EmergencyStop(stamp=self.now))
