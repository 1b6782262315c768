"""The program that is copied into an agent's container. It needs only the standard library."""
