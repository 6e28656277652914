"""Print what ``solve --preview`` shows: each scenario's rules, and the cells that they change."""

from collections.abc import Hashable, Mapping

import pandas as pd

from xgravity.change.combining import Change
from xgravity.cli.printing.messages import tell
from xgravity.cli.printing.tables import MOST_PROBLEMS, print_policies
from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import show
from xgravity.schema.instruments import INSTRUMENTS
from xgravity.studies.data import Data

_MOST_CELLS = 10


def print_preview(data: Data, changes: Mapping[Hashable, Change], everything: bool) -> int:
    """Check every scenario against the data, and print the first few, or all."""
    is_cut = False
    for index, (name, change) in enumerate(changes.items()):
        try:
            cells = change.preview(data)
        except InputError as error:
            place = "" if name is None else f"Scenario {show(name)}: "
            raise InputError(Remedy(place, error.problem), *error.remedies) from None
        if not everything and index >= MOST_PROBLEMS:
            is_cut = True
            continue
        tell("")
        print_policies({name: str(change)}, everything)
        if everything or len(cells) <= _MOST_CELLS:
            tell(f"It changes {len(cells):,} cell(s){':' if len(cells) else '.'}")
        else:
            tell(f"It changes {len(cells):,} cells, such as:")
            cells, is_cut = _examples(cells), True
        if len(cells):
            tell(_as_text(cells))
    tell(f"\nNothing was solved.{' --all lists every scenario and cell.' if is_cut else ''}")
    return 0


def _examples(cells: pd.DataFrame) -> pd.DataFrame:
    """Pick cells that show each rule at work, and then each amount."""
    by_rule = cells.duplicated(["instrument", "rules"])
    amounts = cells.assign(amount=(cells["after"] - cells["before"]).round(9))
    by_amount = amounts.duplicated(["instrument", "rules", "amount"])
    rank = by_rule.astype(int) + by_amount
    return cells.loc[rank.nsmallest(_MOST_CELLS).index.sort_values()]


def _as_text(cells: pd.DataFrame) -> str:
    """Lay cells out with rates in percent, and with blanks for the dims that a rule lacks."""
    is_rate = [INSTRUMENTS[name].rate is not None for name in cells["instrument"]]
    levels = {
        column: [
            f"{100 * value:.4g}%" if rate else f"{value:.6g}"
            for value, rate in zip(cells[column], is_rate, strict=True)
        ]
        for column in ("before", "after")
    }
    return cells.assign(**levels).convert_dtypes().astype(object).fillna("").to_string(index=False)
