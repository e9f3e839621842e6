"""Only forecasts/, scores/ and hypotheses/ may ask which kind of forecast they have.

Every other module calls a method of the kind, the score or the null, so that a new kind needs no
change there. A table that maps a format's words to kinds is no comparison, and so is allowed.
"""

import ast
from pathlib import Path

import pytest

import betcast
from betcast.forecasts.registry import KINDS

SOURCE = Path(betcast.__file__).parent
MAY_BRANCH = {"forecasts", "scores", "hypotheses"}
#: The classes of the kinds and of their forecasts, and the constants that hold a kind.
SYMBOLS = {kind.__name__ for kind in KINDS.values()}
SYMBOLS |= {"DiscreteKind", "RealForecast", "Categorical", "Quantiles", "Ensemble", "Point"}
SYMBOLS |= {"YES_NO", "MEMBERS", "NUMBERS", "ENSEMBLE_KIND", "POINT_KIND"}
#: Comparisons that only look like one with a kind's name.
ALLOWED = {"request.decimal == 'point'", "decimal == 'point'"}


def branches(source):
    """The text of each comparison, class test or `case` in `source` that names a kind."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {
        alias.asname or alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("betcast.forecasts")
        for alias in node.names
        if alias.name in SYMBOLS
    }

    def names_a_kind(node):
        match node:
            case ast.Constant(value=text):
                return text in KINDS
            case ast.Name(id=name):
                return name in imported
            case ast.Attribute(value=owner, attr=name):
                return name in SYMBOLS or (name == "name" and names_a_kind(owner))
            case ast.Tuple(elts=items) | ast.List(elts=items) | ast.Set(elts=items):
                return any(map(names_a_kind, items))
            case ast.BinOp(left=left, right=right):
                return names_a_kind(left) or names_a_kind(right)
        return False

    def tested(node):
        match node:
            case ast.Compare(left=left, comparators=others):
                return [left, *others]
            case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, classes]):
                return [classes]
            case ast.MatchValue(value=value) | ast.MatchClass(cls=value):
                return [value]
        return []

    return [ast.unparse(node) for node in nodes if any(map(names_a_kind, tested(node)))]


def test_no_other_module_branches_on_the_kind():
    offenders = [
        f"{path.relative_to(SOURCE)}: {branch}"
        for path in sorted(SOURCE.rglob("*.py"))
        if path.relative_to(SOURCE).parts[0] not in MAY_BRANCH
        for branch in branches(path.read_text(encoding="utf-8"))
        if branch not in ALLOWED
    ]
    assert not offenders, "\n".join(offenders)


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("kind.name == 'binary'", 1),
        ("kind not in {None, 'point'}", 1),
        ("kind is YES_NO", 1),
        ("name != YES_NO.name", 1),
        ("isinstance(x, Quantiles | int)", 1),
        ("isinstance(x, bc.Ensemble)", 1),
        ("match name:\n    case 'quantile': pass", 1),
        ("kind or YES_NO", 0),
        ("{'sample': 'ensemble'}[name]", 0),
        ("times.kind == NUMBERS", 0),
    ],
)
def test_the_search_finds_branches_and_nothing_else(line, count):
    imports = "from betcast.forecasts.any import YES_NO, Quantiles\n"
    assert len(branches(imports + line)) == count
