"""`python -m skirret`."""

import os
import sys

# Python put the current directory first, where a project's `redis.py` would hide the library.
if not sys.flags.safe_path and sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
    del sys.path[0]

from skirret.cli import main

main()
