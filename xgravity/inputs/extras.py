"""Import the packages that only some features need."""

import importlib
from typing import Any


def optional(module: str, purpose: str, distribution: str | None = None) -> Any:
    """Import a module of a package that xgravity does not require, or say how to install it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        name = distribution or package
        raise ModuleNotFoundError(
            f"{purpose} need {name}. Install it with: pip install {name}", name=package
        ) from error
