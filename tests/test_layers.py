"""Imports run one way."""

import ast
from pathlib import Path

import xgravity

LAYERS = [
    {"_version", "errors"},
    {"platforms", "progress"},
    {"numerics"},
    {"models"},
    {"schema"},
    {"inputs"},
    {"arrays"},
    {"change"},
    {"labelled"},
    {"prepare", "history", "analysis", "shocks"},
    {"io", "policy"},
    {"studies"},
    {"plot", "stata", "tutorial"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            yield from (prefix + alias.name.split(".") for alias in node.names)


def test_each_layer_imports_only_public_names_of_those_below():
    package = Path(xgravity.__file__).parent
    for path in package.rglob("*.py"):
        own = path.relative_to(package).with_suffix("").parts[0]
        for top, *rest in imports(path):
            if top == "xgravity":
                assert rest[0] == own or RANK[rest[0]] < RANK[own], (path, rest)
                assert rest[-1] == "__version__" or not rest[-1].startswith("_"), (path, rest)
            assert own not in ("numerics", "models") or top not in ("xarray", "pandas", "dask"), (
                path
            )
