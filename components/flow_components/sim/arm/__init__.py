"""A simulated arm at a table, with things to pick or a hole for a peg."""

__all__: list[str] = []
