"""The component that draws an estimate, and scores it where the truth is known."""

import json
import math
from array import array

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.drivers.gps import GpsFix
from flow_components.estimation.estimate_error import landmark_errors, matched_positions, rms
from flow_components.estimation.landmark_localization import fit_pose
from flow_components.estimation.messages import LandmarkMap
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate


class EstimateReport(flow.Component):
    """Draw the track and landmarks as estimate.png, and write their errors to estimate.json."""

    use_ids: bool = True
    """Whether `map` has the ids of `true_map`. If not, each landmark is scored by the nearest."""

    pose = flow.Input(PoseEstimate, keep="all")
    """The estimates."""
    truth = flow.Input(PoseEstimate, keep="all", optional=True)
    """The true poses, at any stamps."""
    fix = flow.Input(GpsFix, optional=True)
    """Satellite fixes, which are drawn and scored too."""
    map = flow.Input(LandmarkMap, keep="latest", optional=True)
    """The estimated landmarks. The last map counts."""
    true_map = flow.Input(LandmarkMap, keep="latest", optional=True)
    """The true landmarks."""

    def start(self) -> None:
        self._track, self._truth, self._fixes = array("d"), array("d"), array("d")

    @flow.on(pose)
    def add_estimate(self, estimate: PoseEstimate) -> None:
        _add(self._track, estimate.stamp, estimate.pose.x, estimate.pose.y)

    @flow.on(truth)
    def add_truth(self, true: PoseEstimate) -> None:
        _add(self._truth, true.stamp, true.pose.x, true.pose.y)

    @flow.on(fix)
    def add_fix(self, fix: GpsFix) -> None:
        _add(self._fixes, fix.stamp, fix.x, fix.y)

    def stop(self) -> None:
        if not self._track:
            self.log.warning("no pose arrived, so there is no estimate.png or estimate.json")
            return
        track, truth, fixes = (
            np.array(rows).reshape(-1, 3) for rows in (self._track, self._truth, self._fixes)
        )
        figures, fit = self._figures(track, truth, fixes)
        text = json.dumps(figures, indent=2) + "\n"
        (self.out / "estimate.json").write_text(text, encoding="ascii")
        self.log.info(", ".join(f"{name} {round(value, 3)}" for name, value in figures.items()))
        self._draw(track[:, 1:], truth[:, 1:], fixes[:, 1:], fit.inverse())

    def _figures(
        self, track: Floats, truth: Floats, fixes: Floats
    ) -> tuple[dict[str, float], Pose2]:
        """And the motion that lays the estimated landmarks on the true ones."""
        fit = Pose2()
        figures: dict[str, float] = {"poses": len(track)}
        ours, theirs = matched_positions(track, truth)
        if len(ours):
            figures["position_rms"] = rms(ours, theirs)
            figures["position_max"] = float(np.linalg.norm(ours - theirs, axis=1).max())
        if len((scored := matched_positions(fixes, truth))[0]):
            figures["fix_rms"] = rms(*scored)
        if (mapped := self.map.latest) is not None:
            figures["landmarks"] = len(mapped.ids)
            if mapped.ids and (true := self.true_map.latest) is not None and true.ids:
                guess = fit_pose(ours, theirs) if len(ours) else Pose2()
                errors, fit = landmark_errors(mapped, true, self.use_ids, guess)
                figures |= errors
                if len(ours):
                    figures["aligned_position_rms"] = rms(fit.apply(ours), theirs)
        return figures, fit

    def _draw(self, track: Floats, truth: Floats, fixes: Floats, back: Pose2) -> None:
        """The truth is moved `back` onto the map, whose own frame SLAM cannot observe."""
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

        fitted = "" if back == Pose2() else " (aligned)"
        layers = [
            Layer("fixes", PINK, "dots", fixes),
            Layer(f"true track{fitted}", ORANGE, "line", back.apply(truth), 2),
            Layer("estimate", BLUE, "line", track, 2),
            Layer("start", GREEN, "crosses", track[:1], 7),
        ]
        if (true := self.true_map.latest) is not None:
            places = back.apply(true.positions)
            layers.append(Layer(f"true landmarks{fitted}", "black", "crosses", places, 7))
        if (mapped := self.map.latest) is not None:
            layers.append(Layer("landmarks", RED, "dots", mapped.positions))
            if mapped.covariances is not None:
                rings = _three_sigma_rings(mapped.positions, mapped.covariances)
                layers.insert(0, Layer("three sigma", "#e8a08c", "lines", rings, 1))
        draw_plan(self.out / "estimate.png", layers)


def _three_sigma_rings(centres: Floats, covariances: Floats) -> Floats:
    angles = np.linspace(0, math.tau, 37)
    variances, axes = np.linalg.eigh(covariances)
    circle = np.array([np.cos(angles), np.sin(angles)])
    rings = 3 * (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ circle
    return np.asarray(centres[:, None] + rings.transpose(0, 2, 1))


def _add(rows: "array[float]", stamp: float, x: float, y: float) -> None:
    if math.isfinite(stamp + x + y):
        rows.extend((stamp, x, y))
