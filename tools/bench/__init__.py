"""Benchmarks. Each measures Flow beside a baseline in the same run.

A benchmark is a module with `measure()`, listed in `__main__`, whose docstring gives its method.
They share `table`, `timing`, `processes` and `public_data`. The `*_trials` also share `sweeps`.
"""
