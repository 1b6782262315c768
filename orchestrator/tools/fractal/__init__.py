"""Fractal task packages as tools."""
