"""Put the library's messages in the command line's own terms."""

import ast
import re

_FLAGS = "exporter|importer|value|by|duplicates|decimal|encoding|sheet|rows|relabel|deficits"
_ARGUMENT = re.compile(rf"""\b({_FLAGS})=("[^"]*"|'[^']*'|\[[^\]]*\]|\{{[^}}]*\}})?""")
_REWORDED = {
    ' Pass errors="flag" to keep the other problems.': "",
    "domestic_shocks=True": "--domestic-shocks",
    "bilateral=False": "--no-bilateral",
    "Solve with bilateral=True": "Solve again without --no-bilateral",
    "raise max_iter": "raise --max-iter",
    " with .sel()": "",
    "use xg.export": "then run xgravity show with --export",
    "For netCDF, use xg.save.": "",
}


def in_flags(message: str) -> str:
    """Turn ``duplicates="sum"`` into ``--duplicates sum``, and so on."""
    for python, shell in _REWORDED.items():
        message = message.replace(python, shell)
    head, choose, choices = message.partition("Choose, as in ")
    choices = re.sub(r"\b(scenario|year)=", r"--\1 ", choices.replace(", ", " "))
    return _ARGUMENT.sub(_flag, head) + choose + re.sub(r"\b(\w+=)", r"--select \1", choices)


def _flag(match: re.Match[str]) -> str:
    try:
        value = ast.literal_eval(match[2] or "['']")
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, dict):
        value = [f"{old}={'' if new is None else new}" for old, new in value.items()]
    words = [value] if isinstance(value, str) else value
    quoted = (word if re.fullmatch(r"[\w=-]*", word) else f'"{word}"' for word in map(str, words))
    return " ".join(f"--{match[1]} {word}".strip() for word in quoted)
