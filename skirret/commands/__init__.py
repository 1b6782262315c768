"""The commands. `skirret.cli` lists them, and imports a module only to run its command."""
