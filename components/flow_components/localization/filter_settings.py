"""The localizers' settings, apart from them so that reading them does not import numba."""

from typing import NamedTuple

import flow


class FilterSettings(NamedTuple):
    """`ParticleLocalizer` describes each, as its parameter of the same name."""

    min_particles: int = 500
    max_particles: int = 5000
    beams: int = 90
    hit_sigma: float = 0.06
    outlier: float = 0.03
    position_noise: float = 0.1
    heading_noise: float = 0.1
    recover: bool = True


def check_particle_counts(fewest: int, most: int) -> None:
    if fewest > most:
        raise flow.InputError(
            f"min_particles ({fewest}) is above max_particles ({most})\n"
            "  lower the one, or raise the other"
        )
