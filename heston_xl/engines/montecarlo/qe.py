"""The scheme for a square-root variance. It lies among the models, since their own steps build on it."""

from heston_xl.models.quadratic_exponential import quadratic_exponential

__all__ = ["quadratic_exponential"]
