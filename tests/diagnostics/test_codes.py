"""The codes of diagnostics are distinct, and the manual lists each with its severity."""

import importlib
import pkgutil
import re
from pathlib import Path

from betcast import diagnostics
from betcast.diagnostics.base import Template


def test_the_manual_lists_every_code_once():
    names = [module.name for module in pkgutil.iter_modules(diagnostics.__path__)]
    modules = [importlib.import_module(f"betcast.diagnostics.{name}") for name in names]
    templates = {x for module in modules for x in vars(module).values() if isinstance(x, Template)}
    page = (Path(__file__).parents[2] / "docs" / "diagnostics.md").read_text("utf-8")
    listed = re.findall(r"^\| `([a-z-]+)` \| (note|warning) \| .+ \|$", page, re.MULTILINE)
    assert sorted(listed) == sorted((template.code, template.severity) for template in templates)
    assert len(dict(listed)) == len(listed)
