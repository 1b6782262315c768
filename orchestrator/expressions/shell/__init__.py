"""Puts values into shell commands as variables, so that the shell never parses one."""
