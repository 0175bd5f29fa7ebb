"""Simulation of every product, with an error that covers bias as well as noise."""
