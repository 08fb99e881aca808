"""The component that saves a landmark map."""

import flow
from flow_components.estimation.messages import LandmarkMap
from flow_components.formats.landmark_table import format_landmarks


class LandmarkWriter(flow.Component):
    """Write the last landmark map into the run's folder as landmarks.csv, when the run ends."""

    map = flow.Input(LandmarkMap, keep="latest")
    """The landmarks. `LandmarkLocalizer` reads the file as its `table`."""

    def stop(self) -> None:
        if (last := self.map.latest) is None:
            self.log.warning("no landmark map arrived, so landmarks.csv is not written")
            return
        text = format_landmarks(last.ids, last.positions, last.covariances)
        (self.out / "landmarks.csv").write_text(text, encoding="ascii", newline="\n")
