"""Brains for Ratslife, a game in which robots compete for feeders in a maze."""

from flow_components.ratslife.messages import RatSenses

__all__ = ["RatSenses"]
