"""Rough Heston: the model, its fractional Riccati equation, and its step for the simulation."""

from heston_xl.models.rough.model import RoughHeston

__all__ = ["RoughHeston"]
