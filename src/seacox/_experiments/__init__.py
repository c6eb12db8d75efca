"""Simulated traffic, and the studies built on it. The studies load only where they are used."""

from seacox._experiments.simulation import Simulation, simulate

__all__ = ["Simulation", "simulate"]
