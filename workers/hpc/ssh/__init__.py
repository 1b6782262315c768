"""Logging in, as OpenSSH's client would."""
