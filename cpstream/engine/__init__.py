"""The exact posterior of ordered breakpoints: arrays in, arrays out. docs/engine.md explains the method."""

from cpstream.engine.posterior import Posterior
from cpstream.engine.solver import solve

__all__ = ["Posterior", "solve"]
