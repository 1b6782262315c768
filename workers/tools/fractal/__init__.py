"""Runs the tasks of Fractal packages."""
