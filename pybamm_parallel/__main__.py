"""Run the command line as ``python -m pybamm_parallel``."""

import sys

from ._cli.main import main

sys.exit(main())
