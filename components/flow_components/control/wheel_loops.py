"""The component that holds each wheel at its speed."""

from math import copysign, inf, isfinite
from typing import Annotated

import flow
from flow_components.control.chassis import CountsPerTurn, Length, count_change, metres_per_count
from flow_components.control.commands import expired_by
from flow_components.control.pid import Pid, PidStep
from flow_components.control.pid_controller import terms_of
from flow_components.messages import EncoderCounts, MotorEfforts, PidTerms, WheelSpeeds

_Gain = Annotated[float, flow.Bounds(ge=0, le=1e6)]
_Seconds = Annotated[float, flow.Bounds(ge=0, le=60)]

_SHORTEST_STEP = 0.004  # seconds: readings that come in a burst say nothing about speed
_RUNAWAY = 1.0  # seconds: longer than a wheel takes to reverse
_COUNTER_RESET = 20.0  # metres a second that no wheel reaches
_HEADROOM = 1e12  # a target must stay finite when the gains have multiplied it


class WheelSpeedLoops(flow.Component):
    """Run a PID loop for each wheel, one step for each reading of the encoders.

    With a target of rest, an expired one or none, every effort is zero and the loops are reset.
    """

    wheel_radius: Length
    """Metres."""
    counts_per_turn: CountsPerTurn
    """Encoder counts for one turn of a wheel, after any gears."""
    kp: _Gain = 1.0
    """Effort for each metre a second of error."""
    ki: _Gain = 4.0
    """Effort for each metre that the wheel has fallen behind."""
    kd: _Gain = 0.0
    """Effort against each metre a second squared of the wheel's acceleration."""
    kf: _Gain = 1.5
    """Feed-forward: effort for each metre a second of the target."""
    friction: Annotated[float, flow.Bounds(ge=0, lt=1)] = 0.1
    """Feed-forward: the effort at which a wheel begins to turn."""
    derivative_filter: _Seconds = 0.05
    """Seconds: the time constant of the derivative's low-pass filter."""
    max_effort: Annotated[float, flow.Bounds(gt=0, le=1)] = 1.0
    """The limit of each effort, either way."""
    encoder_timeout: Annotated[float, flow.Bounds(gt=0, le=60)] = 0.25
    """Seconds without a reading after which the motors stop."""
    stall_timeout: Annotated[float, flow.Bounds(gt=0)] = 2.0
    """Seconds of full effort without a count, after which the motors stop and the run fails."""
    terms_period: _Seconds = 0.1
    """The least seconds between two messages on `terms`. Set 0 to tune the gains."""

    target = flow.Input(WheelSpeeds, keep="latest")
    """The speeds to hold."""
    encoders = flow.Input(EncoderCounts)
    """The wheels' counts."""
    efforts = flow.Output(MotorEfforts)
    """For the motors. They expire no later than the target, and sooner if the encoders go quiet."""
    terms = flow.Output(PidTerms)
    """Each wheel's target, speed and terms, while the loops run."""

    def start(self) -> None:
        self._metres_per_count = metres_per_count(self.wheel_radius, self.counts_per_turn)
        self._target: WheelSpeeds | None = None
        self._last: EncoderCounts | None = None
        self._loops: list[Pid] = []
        self._terms_due = -inf
        # By wheel: for how many seconds it has turned against full effort, or not turned at all.
        self._opposed: dict[int, float] = {}
        self._stalled: dict[int, float] = {}

    @flow.on(target)
    def aim(self, target: WheelSpeeds) -> None:
        largest_term = sum(map(abs, target.speeds)) * _HEADROOM
        sound = isfinite(largest_term + target.steering + target.valid_until)
        if not (sound and target.valid_until > self.now):
            self._rest(target)
        elif any(target.speeds):
            self._target = target
        else:
            self._rest(target, may_steer=True)

    @flow.on(encoders)
    def regulate(self, reading: EncoderCounts) -> None:
        last, target = self._last, self._target
        if last is not None and 0 <= reading.stamp - last.stamp < _SHORTEST_STEP:
            return
        self._last = reading
        if last is None or target is None:
            return
        if target.valid_until <= self.now:
            self._rest(target)
            return
        if not len(target.speeds) == len(reading.counts) == len(last.counts) or reading.modulus < 2:
            self._rest(target)
            self.fail(
                f"there are speeds for {len(target.speeds)} wheels, but the encoders give "
                f"{len(reading.counts)} counts with the modulus {reading.modulus}: check `drive`"
            )
            return
        seconds = reading.stamp - last.stamp
        if not 0 < seconds <= self.encoder_timeout:
            self._loops = []
            return
        scale = self._metres_per_count / seconds
        speeds = [
            scale * count_change(before, after, reading.modulus)
            for before, after in zip(last.counts, reading.counts, strict=True)
        ]
        if max(map(abs, speeds)) < _COUNTER_RESET:
            self._step(target, speeds, seconds)

    def _step(self, target: WheelSpeeds, speeds: list[float], seconds: float) -> None:
        if len(self._loops) != len(speeds):
            gains = self.kp, self.ki, self.kd, self.kf, self.derivative_filter
            self._loops = [Pid(*gains, -self.max_effort, self.max_effort) for _ in speeds]
            self._opposed, self._stalled = {}, {}
        steps = [
            loop.step(wanted, speed, seconds, copysign(self.friction, wanted) if wanted else 0.0)
            for loop, wanted, speed in zip(self._loops, target.speeds, speeds, strict=True)
        ]
        if fault := self._watch_wheels(steps, seconds):
            self._rest(target)
            self.fail(fault)
            return
        now = self.now
        self.efforts.send(
            MotorEfforts(
                stamp=now,
                efforts=tuple([step.output for step in steps]),
                steering=target.steering,
                valid_until=min(target.valid_until, now + self.encoder_timeout),
            )
        )
        if now >= self._terms_due:
            self._terms_due = now + self.terms_period - seconds / 2
            self.terms.send(terms_of(steps, now))

    def _watch_wheels(self, steps: list[PidStep], seconds: float) -> str:
        """What is wrong, if a loop has lost hold of its wheel and would leave it at full effort."""
        opposed, stalled = {}, {}
        for wheel, step in enumerate(steps):
            if abs(step.output) < self.max_effort:
                continue
            if step.output * step.measured < 0:
                opposed[wheel] = self._opposed.get(wheel, 0.0) + seconds
                if opposed[wheel] > _RUNAWAY:
                    return (
                        f"wheel {wheel} keeps turning against its motor's full effort: "
                        "swap its encoder's two channels, or its motor's two wires"
                    )
            elif not step.measured:
                stalled[wheel] = self._stalled.get(wheel, 0.0) + seconds
                if stalled[wheel] > self.stall_timeout:
                    return (
                        f"wheel {wheel} gives no count at full effort: its encoder's wire is "
                        "loose, its motor has no power, or it is blocked"
                    )
        self._opposed, self._stalled = opposed, stalled
        return ""

    def _rest(self, target: WheelSpeeds, may_steer: bool = False) -> None:
        """Zero efforts. They have expired, unless the steering is still to be obeyed."""
        self._target, self._loops = None, []
        valid_until = target.valid_until if may_steer else expired_by(target.valid_until, self.now)
        self.efforts.send(
            MotorEfforts(
                stamp=self.now,
                efforts=(0.0,) * len(target.speeds),
                steering=target.steering if isfinite(target.steering) else 0.0,
                valid_until=valid_until,
            )
        )
