"""The component that lets sonars stand in for a lidar."""

import math
from typing import Annotated

import flow
from flow_components.geometry import Pose2
from flow_components.messages import Range, Scan
from flow_components.perception.sonar_rounds import SonarRounds, as_scan


class SonarScan(flow.Component):
    """Draw each round of sonar readings as a scan, for the guard and whatever else takes scans."""

    reach: Annotated[float, flow.Bounds(gt=0, le=100)] = 4.0
    """Metres, beyond which an echo counts as none. The arc of a far one can shut a door."""
    timeout: Annotated[float, flow.Bounds(gt=0, le=100)] = 0.5
    """Seconds. While one sonar has been silent for longer, no scan is sent, so the guard stops."""

    sonar = flow.Input(Range)
    """Readings of all the sonars or other rangers, which their mounts tell apart."""
    scan = flow.Output(Scan)
    """An arc for each echo, seen from the base's origin. It is NaN between the cones."""

    def start(self) -> None:
        self._rounds = SonarRounds()
        self._heard: dict[Pose2, float] = {}
        self._is_deaf = False

    @flow.on(sonar)
    def listen(self, reading: Range) -> None:
        if math.isfinite(sum(reading.mount)):
            self._heard.setdefault(reading.mount, self.now)
            if not math.isnan(reading.metres):
                self._heard[reading.mount] = self.now
        for complete in self._rounds.add(reading):
            silent = [mount for mount, at in self._heard.items() if self.now - at > self.timeout]
            if not silent:
                self.scan.send(as_scan(complete, self.reach))
            elif not self._is_deaf:
                self.log.warning("the sonar at %s is silent, so no scan is sent", list(silent[0]))
            self._is_deaf = bool(silent)
