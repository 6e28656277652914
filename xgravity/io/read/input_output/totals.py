"""Check the columns that were taken for final use, against each other and the table's totals."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from xgravity.errors import InputError
from xgravity.inputs.labels import listing
from xgravity.inputs.notices import warn
from xgravity.io.read.input_output.accounts import Accounts
from xgravity.numerics.arrays import Floats, Mask

# Rows or columns that were left out, by their titles, with a figure for each industry.
LeftOut = dict[str, Floats]

_GAP = 0.01  # of a location's output, beyond which a table does not add up
_EXACT = 1e-3  # how close a column must be to a sum of others, to be that sum
_MOST_PARTS = 16  # columns of a location whose subsets are all tried
_OUTPUT = re.compile(r"(?i)(.*[ _])?(out(put)?|go|total inputs?)( at basic prices)?")
# Taxes on imports are no trade, and nor is WIOD's adjustment of exports, EXP_adj.
_FOREIGN_TRADE = re.compile(
    r"(?i)(?!.*(tax|dut|tariff|subsid|adj|margin))(.*[\W_])?(ex|im)p(o|ort[a-z]*)?([\W_].*)?"
)


def check_final_use(
    accounts: Accounts,
    codes: list[str],
    columns: LeftOut,
    read_rows: Callable[[re.Pattern[str]], LeftOut],
) -> None:
    """Refuse an open table and subtotals, and warn if the rest does not add up.

    ``codes`` name the columns of final use. ``read_rows`` reads the rows that were left out and
    whose titles match a pattern.
    """
    sums = _Sums(accounts)
    columns = {title: column for title, column in columns.items() if column.any()}
    is_confirmed = any(map(sums.is_output, columns.values()))
    outputs = {} if is_confirmed else read_rows(_OUTPUT)
    is_confirmed |= any(map(sums.is_output, outputs.values()))
    unexplained = {
        title: column
        for title, column in columns.items()
        if not is_confirmed and not sums.is_subtotal(column)
    }
    imports = [
        title
        for title, row in read_rows(_FOREIGN_TRADE).items()
        if row.any() and not _is_same(row, sums.imported_inputs())
    ]
    _refuse_open_table(accounts, codes, [*filter(_FOREIGN_TRADE.fullmatch, unexplained), *imports])
    if (at := next(_subtotals(accounts, sums), None)) is not None:
        raise InputError(
            f"The column {_title(accounts, codes, at)!r} of {accounts.name} is the sum of others.",
            "Remove it, and any like it.",
        )
    if is_confirmed:
        return
    stated = {f"column {title!r}": column for title, column in unexplained.items()}
    stated |= {f"row {title!r}": row for title, row in outputs.items()}
    # Counting columns again can treble sales, so a total may be far below them.
    totals = {title: total for title, total in stated.items() if total.sum() > sums.sales.sum() / 4}
    if totals:
        closest = min(totals, key=lambda title: np.abs(totals[title] - sums.sales).sum())
        _warn_of_gaps(accounts, sums, totals[closest], closest)
    else:
        _warn_of_odd_columns(accounts, codes, unexplained, sums.sales.sum())


class _Sums:
    """The totals that a table might state for each industry."""

    def __init__(self, accounts: Accounts) -> None:
        Z, F = accounts.Z, accounts.F
        self.home, self.locations = pd.factorize(
            pd.Index([home for home, _ in accounts.industries])
        )
        self.buyer = self.locations.get_indexer(accounts.buyers)
        is_located = np.eye(len(self.locations))
        # What each industry sells to each location.
        self.intermediate = Z @ is_located[self.home]
        self.final = F @ is_located[self.buyer]
        self.sales = (self.intermediate + self.final).sum(axis=1)
        self._is_abroad = 1 - is_located[self.home]
        self._Z = Z
        # Whole numbers hide many small deliveries, which the table's own totals still count.
        is_rounded = np.array_equal(F, F.round())
        self._rounding = np.sqrt(len(Z) + len(F.T)) if is_rounded else 0.0

    def imported_inputs(self) -> Floats:
        from_abroad = self._is_abroad.T @ self._Z  # by the location that counts as home
        return from_abroad[self.home, np.arange(len(self.home))]

    def is_output(self, stated: Floats) -> bool:
        """Tell whether these totals agree with sales, in the world and in each location."""
        gaps = np.abs(self.sales - stated)
        by_location = np.bincount(self.home, gaps - _GAP * stated - self._rounding)
        return bool(gaps.sum() <= _GAP * stated.sum() and by_location.max() <= 0)

    def is_subtotal(self, column: Floats) -> bool:
        """Tell whether a column adds up intermediate, final or all use, anywhere or abroad."""
        for uses in (self.intermediate, self.final, self.intermediate + self.final):
            for where in (1, self._is_abroad, 1 - self._is_abroad):
                if _is_same(column, (uses * where).sum(axis=1)):
                    return True
        return False


def _refuse_open_table(accounts: Accounts, codes: list[str], left_out: list[str]) -> None:
    """Refuse trade with the outside, which would pass for home use or for falls in stocks."""
    F, kinds = accounts.F, np.array(codes)
    is_used = F.any(axis=0)
    is_trade = np.zeros(len(codes), bool)
    for code in set(codes) if len(set(codes)) > 1 else ():
        own = (kinds == code) & is_used
        # Imports are entered with a minus sign. Stocks never fall so far, and in every product.
        is_deducted = own.sum() > 1 and F[:, own].max() <= 0 and -F[:, own].sum() > 0.1 * F.sum()
        is_trade |= own & bool(_FOREIGN_TRADE.fullmatch(code) or is_deducted)
    if titles := [
        *(_title(accounts, codes, at) for at in np.flatnonzero(is_trade).tolist()),
        *left_out,
    ]:
        raise InputError(
            f"{accounts.name} is an open table: {listing(titles)} hold trade with the outside, "
            "and the model needs a closed world.",
            "Add a rest of the world, with rows and columns like those of any other location.",
            "If they only repeat trade that is in the table, remove them.",
        )


def _subtotals(accounts: Accounts, sums: _Sums) -> Iterator[int]:
    """Yield the columns of final use that add up others, of the world or of one location."""
    F = accounts.F
    totals, all_final = F.sum(axis=0), sums.final.sum(axis=1)
    for at in np.flatnonzero(totals).tolist():
        location, column = sums.buyer[at], F[:, at]
        others = [n for n in np.flatnonzero((sums.buyer == location) & (totals != 0)) if n != at]
        intermediate, final = sums.intermediate[:, location], sums.final[:, location] - column
        wholes = [sums.sales - column, intermediate + final]
        wholes += [final, all_final - column] if len(others) > 1 else []
        is_whole = len(column) > 1 and any(_is_same(column, whole) for whole in wholes)
        if is_whole or _is_sum_of_some(column, F[:, others[:_MOST_PARTS]]):
            yield at


def _is_sum_of_some(column: Floats, others: Floats) -> bool:
    subset_totals = np.zeros(1)
    for total in others.sum(axis=0):
        subset_totals = np.concatenate([subset_totals, subset_totals + total])
    for subset in np.flatnonzero(np.isclose(subset_totals, column.sum(), rtol=_EXACT, atol=0)):
        is_part: Mask = (subset >> np.arange(others.shape[1])) % 2 == 1
        parts = others[:, is_part]
        if _is_same(column, parts.sum(axis=1)):
            # Final use that was split in fixed shares adds up by chance.
            shares = column / column.sum()
            if not all(_is_same(part, part.sum() * shares) for part in parts.T):
                return True
    return False


def _warn_of_gaps(accounts: Accounts, sums: _Sums, stated: Floats, title: str) -> None:
    gaps = np.abs(sums.sales - stated)
    worst = int(gaps.argmax())
    warn(
        f"The rows of {accounts.name} do not add up to its {title}, by "
        f"{100 * gaps.sum() / stated.sum():.2g}% of world output: "
        f"{' '.join(accounts.industries[worst])!r} sells {sums.sales[worst]:,.6g}, not "
        f"{stated[worst]:,.6g}. Columns without a location were left out, and all columns of a "
        "location that are no industry were taken for final use.",
        "Give each final use its location, and remove any subtotals.",
    )


def _warn_of_odd_columns(
    accounts: Accounts, codes: list[str], left_out: LeftOut, output: float
) -> None:
    """Point out columns whose meaning is a guess, in a table that has no totals to judge by."""
    if large := [
        title for title, column in left_out.items() if np.abs(column).sum() > _GAP * output
    ]:
        warn(
            f"The columns {listing(large)} of {accounts.name} have no location, and were left out.",
            "If they are final use, split them by location. If not, remove them.",
        )
    counts = Counter(codes)
    lone = [at for at, code in enumerate(codes) if counts[code] == 1 and accounts.F[:, at].any()]
    if lone and max(counts.values()) > 1:
        warn(
            f"The columns {listing(_title(accounts, codes, at) for at in lone)} of {accounts.name} "
            "were taken for final use, but no other location has their like.",
            "If they repeat other columns, remove them. If not, add a column of total output.",
        )


def _is_same(column: Floats, other: Floats) -> bool:
    return bool(np.abs(column - other).sum() <= _EXACT * np.abs(other).sum())


def _title(accounts: Accounts, codes: list[str], at: int) -> str:
    return f"{accounts.buyers[at]} {codes[at]}".strip()
