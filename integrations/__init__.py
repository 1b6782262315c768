"""The shipped integration definitions: each `.json` file here is an executor."""
