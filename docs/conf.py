"""Sphinx's settings. Build with: sphinx-build -W docs docs/_build"""

import os

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")

project = "pybamm_parallel"
copyright = "2026, the pybamm_parallel developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = project
