"""Put the library's messages in the command line's own terms."""

import ast
import re

_FLAGS = (
    "exporter|importer|value|by|sector|where|duplicates|decimal|encoding|sheet|rows|relabel|"
    "deficits"
)
_TEXT = r""""[^"]*"|'[^']*'"""
_ARGUMENT = re.compile(rf"\b({_FLAGS})=({_TEXT}|\[[^\]]*\]|\{{[^}}]*\}})?")
_PROBLEM = re.compile(rf"(\((?:\w+=(?:{_TEXT}|[\w.+-]+)(?:, )?)+\))")  # as in (sector='Steel')
_SENTENCE_END = re.compile(r"(?<=[.?])(?<!\.\.\.) (?=[A-Z])")
_PYTHON = re.compile(r" (xg|xr|pd|np)\.(?!csv|dta|txt|xls|nc|parquet)\w| \.\w+\(")

_REWORDED = {
    r' Pass errors="flag" to keep the other problems\.': "",
    r" pandas reads NA, [^.]*\.": "",
    r"domestic_shocks=True": "--domestic-shocks",
    r", or, if each row holds both ways, pass symmetric=True to read_pairs": "",
    r"symmetric=True": "--both-ways",
    r"symmetric=False": "--one-way",
    r"raise max_iter": "raise --max-iter",
    r"xi_hat needs": "--xi-hat needs",
    r"Give a_hat or l_hat": "Give --a-hat or --l-hat",
    r"Did you mean tau_hat=\?": "Should that column be named tau_hat?",
    r"Use \.fillna\((\d)\) to": r"Write \1 in those cells to",
    r"Solve with bilateral=False, or lazily: .*?xg\.save\.": (
        "Solve fewer years or scenarios at a time, with --append, or add --no-bilateral."
    ),
    r"Add \.chunk\(\) to .*?lazy\.": "Solve fewer scenarios at a time, with --append.",
    r"Select fewer variables, or solve with": "Solve with",
    r"bilateral=False": "--no-bilateral",
    r"Solve with bilateral=True": "Solve again without --no-bilateral",
    r"Use the same bilateral= and variables": "Give --no-bilateral in both runs or in neither",
    r"Use another label, or leave it out": "Name this one with --scenario, or leave it out",
    r"Select the same ones,": "Use the same model and options,",
    r"Reconcile the data first, with xg\.rebase\(.*?\)": (
        "Reconcile the data with --remove-deficits, which balances trade too"
    ),
    r'xg\.rebase\([^)]*"balanced"\)( and no shock, and solve on what that returns)?': (
        "--remove-deficits"
    ),
    r", which xg\.add_domestic fills in": ", in a row from the location to itself",
    r"solve the sectors together with xg\.baseline": "solve the sectors together with --sector",
    r"merge such locations into a region with xg\.aggregate": (
        "merge such locations with --relabel OLD=REGION and --duplicates sum"
    ),
    r'by="sector" needs the result of a baseline.*': (
        "--sectors needs sectors that were solved together, as with xgravity solve --sector."
    ),
    r'[Aa]dd by="sector"': "Add --sectors",
    r'Try by="sector"|Try by="location"|Leave out by=': "Leave out --sectors",
    r'Try by="pair"': "Try --pairs",
    r"pass a list of files, such as sorted\(.*?\)\)": "list its files, as in folder/*.csv",
    r", or pass pd\.read_csv\(.*?\)": "",
    r", or pass a dict such as \{.*?\}": ", or as COLUMN=VALUE",
    r", or the largest changes with top=\d+": "",
    r" with \.sel\(\)": "",
    r"use xg\.export": "then run xgravity show with --export",
    r" For netCDF, use xg\.save\.": "",
    r"Open it with xr\.open_dataset, or with xg\.read_flows if": "Give it to xgravity solve if",
}


def in_flags(message: str) -> str:
    """Turn ``duplicates="sum"`` into ``--duplicates sum``, and say what only Python can do."""
    for python, shell in _REWORDED.items():
        message = re.sub(python, shell, message)
    head, *choice = re.split(r"(Choose(?: some)?, as in )", message, maxsplit=1)
    parts = _PROBLEM.split(head)
    parts[::2] = (_ARGUMENT.sub(_flag, part) for part in parts[::2])
    if choice:
        parts += [
            choice[0],
            re.sub(rf"(\w+)=({_TEXT}|\[[^\]]*\]|[\w.+-]*\w)(,)?", _choice, choice[1]),
        ]
    return " ".join(map(_marked, _SENTENCE_END.split("".join(parts))))


def without_flags(message: str, flags: str, remedy: str) -> str:
    """Put ``remedy`` in place of advice to use these arguments, such as ``"by|where"``."""
    sentences = _SENTENCE_END.split(message)
    kept = [sentence for sentence in sentences if not re.search(rf" ({flags})=", sentence)]
    return " ".join([*kept, remedy]) if 0 < len(kept) < len(sentences) else message


def _marked(sentence: str) -> str:
    return f"{sentence.removesuffix('.')} (in Python)." if _PYTHON.search(sentence) else sentence


def _flag(match: re.Match[str]) -> str:
    if (words := _words(match[2] or "''")) is None:
        return match[0]
    return " ".join(f"--{match[1]} {_quoted(word)}".strip() for word in words)


def _choice(match: re.Match[str]) -> str:
    dim, labels = match[1], _words(match[2]) or [match[2]]
    if dim in ("scenario", "year"):
        return " ".join(f"--{dim} {_quoted(label)}" for label in labels)
    return " ".join(f"--select {_quoted(f'{dim}={label}')}" for label in labels)


def _words(literal: str) -> list[str] | None:
    try:
        value = ast.literal_eval(literal)
    except (ValueError, SyntaxError):
        return None
    if isinstance(value, dict):
        return [f"{old}={'' if new is None else new}" for old, new in value.items()]
    return [str(word) for word in (value if isinstance(value, list) else [value])]


def _quoted(word: str) -> str:
    return word if re.fullmatch(r"[\w=.+-]*", word) and word != "." else f'"{word}"'
