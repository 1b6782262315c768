"""A Fractal package with a task of each type. An "image" is a folder that notes what was done to it."""
