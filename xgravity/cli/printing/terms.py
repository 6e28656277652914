"""Word the library's remedies in the terms of each command, and of a study file."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import EllipsisType
from typing import Any

from xgravity.errors import Option, Quote, Remedy


@dataclass(frozen=True)
class Terms:
    """How one front end names options and takes actions. What it has no words for is Python's."""

    option: Callable[[Option], str | None]
    actions: Mapping[str, str]

    def message(self, fault: BaseException) -> str:
        """Word an error or a warning, with its remedies."""
        if not hasattr(fault, "remedies") or not hasattr(fault, "problem"):
            return str(fault)
        return " ".join(filter(None, (self.text(fault.problem), *map(self.remedy, fault.remedies))))

    def remedy(self, remedy: Remedy) -> str:
        if any(option.name == "errors" for option in remedy.options):
            return ""  # the commands always keep the other problems
        if remedy.action is not None and remedy.action in self.actions:
            return self.actions[remedy.action]
        if remedy.action is None and all(map(self.option, remedy.options)):
            return self.text(remedy)
        return f"{str(remedy).removesuffix('.')} (in Python)."

    def text(self, part: str | Option | Quote | Remedy) -> str:
        if isinstance(part, Remedy):
            return "".join(map(self.text, part.parts))
        if isinstance(part, Quote):
            return part.words
        return (self.option(part) if isinstance(part, Option) else None) or str(part)


def _as_flag(name: str, value: Any) -> str:
    """Write an option for a shell. A list repeats it, and a dict gives entries such as ``a=b``."""
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, EllipsisType) or value is True:
        return flag
    if isinstance(value, Mapping):
        value = [f"{key}={'' if one is None else one}" for key, one in _entries(value)]
    return " ".join(f"{flag} {quoted(str(word))}" for word in _as_list(value))


def quoted(word: str) -> str:
    """Quote a word for a shell. Double quotes work on Windows too, but let POSIX expand $ and `."""
    if re.fullmatch(r"[\w=.+/-]+", word) and word != ".":
        return word
    if re.search(r'["`\\]|\$\S|![^=\s]', word):
        return "'" + word.replace("'", "'\\''") + "'"
    return f'"{word}"'


def _entries(values: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    return [(key, one) for key, given in values.items() for one in _as_list(given)]


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


_OF_DATA = {
    *("exporter", "importer", "value", "tariff", "sector", "by", "where", "duplicates", "year"),
    *("decimal", "encoding", "sheet", "rows", "relabel", "by_use"),
}
_OF_SOLVE = {"theta", "psi", "deficits", "max_iter"}
_SWITCHES = {
    ("symmetric", True): "--both-ways",
    ("symmetric", False): "--one-way",
    ("domestic_shocks", True): "--domestic-shocks",
    ("bilateral", False): "--no-bilateral",
    ("bilateral", True): "results by pair, that is, without --no-bilateral",
    ("bilateral", ...): "choice of --no-bilateral",
}


def _solve_option(option: Option) -> str | None:
    name, value = option.name, option.value
    if isinstance(value, bool | EllipsisType) and (name, value) in _SWITCHES:
        return _SWITCHES[name, value]
    is_flag = name in (*_OF_DATA, *_OF_SOLVE, "a_hat", "l_hat", "c_hat", "xi_hat")
    return _as_flag(name, value) or None if is_flag else None


def _study_option(option: Option) -> str | None:
    if option.name in ("resume", "overwrite"):
        return None
    if isinstance(option.value, EllipsisType):
        return f"the key {option.name}"
    return f"{option.name} = {_as_toml(option.value)}"


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        entries = (f"{_as_toml(str(key))} = {_as_toml(one)}" for key, one in value.items())
        return f"{{ {', '.join(entries)} }}"
    return json.dumps("" if value is None else value, ensure_ascii=False, default=str)


def _show_option(option: Option) -> str | None:
    if option.name == "bilateral":
        return _solve_option(option)
    if option.name == "selection":
        return " ".join(_selecting(dim, labels) for dim, labels in option.value.items())
    by = {"sector": "--sectors", "pair": "--pairs"}
    if option.name == "by":
        return "--sectors" if option.value is ... else by.get(str(option.value))
    return _as_flag(option.name, option.value) if option.name == "variable" else None


def _selecting(dim: str, labels: Any) -> str:
    return (
        _as_flag(dim, labels) if dim in ("scenario", "year") else _as_flag("select", {dim: labels})
    )


_KEEP_ALL = "But if you left locations out, that would make another economy: keep them all."
_ANYWHERE = {
    "add_domestic": "Give each a row from the location to itself.",
    "drop_blanks": "If that is meant, write a value that changes nothing in those cells.",
    "export": "For a table, then run xgravity show with --export.",
    "fill_zeros": "To silence this warning, give them a 0 in the file.",
    "in_parts": "Solve fewer years or scenarios at a time, and collect them with --append.",
    "merge_sectors": "Or merge it in the data with a sector that has a source.",
    "open_archive": "xgravity show still prints its numbers.",
    "open_study": "To run it again as it was, give the archive to xgravity solve with no options "
    "for the data or the model.",
    "read_flows": "If it holds flows, give it to xgravity solve.",
    "same_variables": "Use the same model and options, or save to another file.",
}
_IN_SOLVE = {
    "baseline": "If the data are by sector, solve them together: give --sector, and no --by.",
    "floor": "To remove tariffs, use --free-trade. To cut them down to zero, write a study file.",
    "merge": "Or merge such locations, with --relabel OLD=REGION for each and --duplicates sum.",
    "merged_rates": "To change them, give that region a row in a table for --shocks, and add "
    "--domestic-shocks.",
    "name_scenario": "Name this one with --scenario, or leave it out.",
    "rebase": "To measure the shock alone, from a balanced world, use --remove-deficits.",
    "reconcile": "Reconcile the data with --remove-deficits, which balances trade too. "
    + _KEEP_ALL,
    "tariff_file": "Name the table that has it with --tariff-file.",
}
_IN_STUDY = {
    "baseline": "If the data are by sector, solve them together: give the key sector, and not by.",
    "combine": 'Give the later one combine = "override" to replace the earlier there, or combine = '
    '"then" to act on what it leaves.',
    "emissions": "Give them under [data], beside the tables of trade, as emissions = "
    '{ file = "emissions.csv" }.',
    "floor": 'To stop at zero, add a rule for that tax with combine = "then", at_least = 0 and '
    "the same selection: a floor also ends every other subsidy that it covers.",
    "merge": 'Or merge such locations, with relabel = { OLD = "REGION" } and duplicates = "sum".',
    "merged_rates": "To change them, add a rule for that region with domestic = true. To leave "
    "them, exempt it as both exporter and importer.",
    "name_scenario": "Rename that scenario, or leave it out.",
    "no_change": "For a scenario with no change, write its heading with nothing below it.",
    "only_years": "To leave the others unchanged, add an entry with only = { years = [...] }.",
    "rebase": "To measure the shock alone, from a balanced world, put remove_deficits = true at "
    "the top of the study.",
    "reconcile": "Reconcile the data with remove_deficits = true, which balances trade too. "
    + _KEEP_ALL,
    "some_years": "To use only some of a value's years, select them with the key years. For stages "
    "of a policy on one year's data, write { sweep = { stage = { ... } } }.",
    "sum": "To have both, delete the key combine.",
    "sweep": "For values to try, write { sweep = { rate = [0.1, 0.2] } }.",
    "tariff_file": 'Name the table that has it, as in tariff = { file = "rates.csv" }.',
    "taxes": "Under [data], name the tables of trade in place of the archive.",
    "then": 'Give each its own rule, and the later one combine = "then".',
}
_IN_SHOW = {
    "baseline": "Solve with --sector to make one.",
    "trade": "For trade between partners, use --select exporter=A or --select importer=B, with no "
    "--select location.",
}

SOLVE = Terms(_solve_option, _ANYWHERE | _IN_SOLVE)
STUDY = Terms(_study_option, _ANYWHERE | _IN_STUDY)
SHOW = Terms(_show_option, _ANYWHERE | _IN_SHOW)
