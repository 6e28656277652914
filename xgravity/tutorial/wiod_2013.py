"""The 2013 release of the World Input-Output Database."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xgravity.errors import InputError
from xgravity.inputs.labels import as_list, listing
from xgravity.tutorial.downloads import GITHUB, Published, fetch

if TYPE_CHECKING:
    from xgravity.io.read.input_output.accounts import Accounts

_FOLDER = f"{GITHUB}/bquast/wiod/59a28ac22fbd7751ea84c0f33722b5246b0af46d/data"
_SHA256 = {
    1995: "99a6ab25f7bcca2870cfa83f8f6171eeb09d93b39263b2a15f8236b3302d1ad6",
    1996: "19425170930dfd9cdd2f572d0ac63332a3571af42850fd8047629f49de4acf04",
    1997: "7c9809158cdb324f1ab04e799888faaa5980f174167fc3e823653cf80a0565ae",
    1998: "af7579310f67f9a1f247012f4f39f1d9d380609f31189c97355c8746194a6c13",
    1999: "3a6e0498b08a39cb6624f513c29ec1a13f69b55dcf5a80f9cf11283264ff5dba",
    2000: "da660ec5c0c6c50a592243bfbf59bab4601e9cc46fac348c96ab5079d542c96b",
    2001: "f87eab8a1191436ab2fe3b405b62613758bb6ea5c8321cb16eae62cb3f62784e",
    2002: "b118e5ea89350308a7ca0d5996ca69456ed2a0812539fbd6f69bb3c631b5b532",
    2003: "9615154d61b42c8f46c28d42f411cf118045b8a24fd8e8f08e22eef741efeafe",
    2004: "954e94099a9d07bf8561bda145e410101995ef1d256a3b0463a54e116585175d",
    2005: "7cec43e8fcdf58ef8552fb6c1b4f34bb3b6810a6b59cadf569934537228454cc",
    2006: "5f9bd9fa6f9e2937495bbd627755387f41e942ac4dc68d2e14e8e347522527d7",
    2007: "c1dff55344680ad3a7dd2ecb377e034fff5e98221c616c4b0a3ed46c7f0f8690",
    2008: "acfd78fd426fc9656933811b1065d9ef79f2cecf8e1d85eec4ca42626cf2648f",
    2009: "f8001ea936f2dda6fbedf93168c24780920cf55145c309349d1e62856634fb7d",
    2010: "9d4cc68266e3c723bbf308370e911b91f3b4cf41051b43af5036d1e6cc423148",
    2011: "8345949612ef0ed824e4e07e140b0ce0b4c77a758975116544a2db660560efb0",
}


def wiod(years: int | Iterable[int] | None = None, *, by_use: bool = False) -> xr.Dataset:
    """Load the World Input-Output Database, 2013 release: 41 countries and 35 industries.

    The tables are those of Timmer, Dietzenbacher, Los, Stehrer and de Vries (2015), in whole
    millions of dollars. The industries ``c1`` to ``c16`` make goods, and ``RoW`` is the rest of
    the world. The files, such as ``wiot_2008.RData``, were arranged by Bastiaan Quast, and are
    found and checked as in `paper_flows`. As in `read_io`, falls in inventories are set to zero,
    with a warning.

    Parameters
    ----------
    years : int or list of int, optional
        Any of 1995 to 2011. By default, all.
    by_use : bool
        If True, return ``uses`` over (year, sector, exporter, importer, use) in place of
        ``inputs``, as in `read_io`. They take 17 MB for each year.

    Returns
    -------
    Dataset
        ``flows`` over (year, sector, exporter, importer) and ``inputs`` over (year, location,
        input, sector), to pass to `baseline` as ``**table``.

    Examples
    --------
    >>> import warnings
    >>> import xgravity as xg
    >>> with warnings.catch_warnings(action="ignore", category=xg.DataWarning):
    ...     table = xg.tutorial.wiod([2008])
    >>> dict(table.flows.sizes)
    {'year': 1, 'sector': 35, 'exporter': 41, 'importer': 41}
    """
    from xgravity.io.read.input_output.accounts import panel

    wanted = list(_SHA256) if years is None else as_list(years)
    if (unknown := [year for year in wanted if year not in _SHA256]) or not wanted:
        raise InputError(
            f"years must be among the integers 1995 to 2011, not {listing(unknown) or 'empty'}."
        )
    return panel(((year, _accounts(year)) for year in dict.fromkeys(map(int, wanted))), by_use)


def _accounts(year: int) -> "Accounts":
    from xgravity.io.read.formats.r_data import read_objects
    from xgravity.io.read.input_output.accounts import Accounts

    name = f"WIOD's table of {year}"
    file = Published(name, f"{_FOLDER}/wiot_{year}.RData", _SHA256[year], "wiod2013")
    with fetch(file).open("rb") as stream:
        table = read_objects(stream)[f"wiot_{year}"]
    countries, industries = table["countries"].tolist(), table["industries"].tolist()
    Z, F = (np.asarray(table[part], float) for part in ("inter", "final"))
    buyers = np.repeat(countries, F.shape[1] // len(countries)).tolist()
    return Accounts(name, list(product(countries, industries)), buyers, Z, F)
