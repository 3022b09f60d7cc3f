"""`python -m lanefix` is the `lanefix` command."""

import sys

from lanefix.cli import main

sys.exit(main())
