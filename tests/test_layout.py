"""What the import linter cannot see."""

import ast
import tomllib

from support import ROOT

PACKAGE = ROOT / "pybamm_parallel"
LADDER_FIELDS = {"cells", "busbar_resistance", "terminals", "lead_resistance"}


def test_studies_engines_and_pictures_read_no_field_of_a_ladder():
    found = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for folder in ("_studies", "_engines", "plot")
        for path in (PACKAGE / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in LADDER_FIELDS
    ]
    assert found == []


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in PACKAGE.rglob("*.py")}
    assert folders <= set(listed)
