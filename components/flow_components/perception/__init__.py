"""Features from sensors: lines and corners in laser scans, and scans from sonars."""

from flow_components.perception.line_extraction import Lines, LineSettings, extract_lines
from flow_components.perception.line_fit import Line, fit_line

__all__ = ["Line", "LineSettings", "Lines", "extract_lines", "fit_line"]
