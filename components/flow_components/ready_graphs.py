"""Where the ready graphs are, with their trees, arms and missions."""

from pathlib import Path

__all__ = ["FOLDER"]

_PACKAGED = Path(__file__).with_name("graphs")

# A wheel holds them inside this package, and a checkout keeps them at its top.
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "graphs"
