"""Data from published studies."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from xgravity.schema.dims import PAIR
from xgravity.schema.parameters import ELASTICITIES
from xgravity.schema.variables import VARIABLES
from xgravity.tutorial.downloads import GITHUB, Published, fetch

PAPER = Published(
    "the article's data",
    f"{GITHUB}/rolf-campos/ge_gravity2/35af9cb0ff3c047e68b183ae0ea73d3b6ec0ffcf"
    "/examples/ge_gravity2_example_data.dta",
    "3f2ae3a20dbba19042dcf17a9b4fe95a428ac761d7a35cf3c74840d7929c9f06",
)
NAFTA = Published(
    "Caliendo and Parro's data",
    f"{GITHUB}/paulofelipe/cp2015/ecf59b9198732cdfa634203c4d8ddf14e8272790/data/cp2015_nafta.rda",
    "4b7af12b974479dced3b9fd32bbecf1cc2d8cb9b54dd7c56c9f10964200d6fb0",
)


def paper_flows() -> xr.DataArray:
    """Load the data of Campos, Reggio and Timini (2025): 74 to 82 countries, 1950 to 2000.

    The file ``ge_gravity2_example_data.dta`` is read from the folder that the environment
    variable ``XGRAVITY_DATA`` names. Without that variable, it is downloaded once into the
    user's cache. Either way it is checked against its hash.

    Returns
    -------
    DataArray
        Flows over (year, exporter, importer).

    Examples
    --------
    >>> import xgravity as xg
    >>> xg.tutorial.paper_flows().year.values.tolist()
    [1950, 1960, 1970, 1980, 1990, 2000]
    """
    from xgravity.io.read.flows import read_flows

    return read_flows(fetch(PAPER))


def nafta() -> xr.Dataset:
    """Load the data of Caliendo and Parro (2015): 31 regions and 40 sectors in 1993, in dollars.

    The first 20 sectors are goods, and the rest are not traded. The file ``cp2015_nafta.rda``,
    arranged by Paulo Felipe, is found and checked as in `paper_flows`.

    Returns
    -------
    Dataset
        ``flows`` before tariffs, and the rates ``tariff`` and ``tariff_nafta``, over (sector,
        exporter, importer); ``inputs`` over (location, input, sector) and ``final`` over
        (location, sector), both with tariffs; and ``theta`` over sector.

    Examples
    --------
    >>> import xgravity as xg
    >>> dict(xg.tutorial.nafta().flows.sizes)
    {'sector': 40, 'exporter': 31, 'importer': 31}
    """
    return _nafta(fetch(NAFTA)).copy(deep=True)


@lru_cache(maxsize=1)  # R's format takes seconds to parse
def _nafta(path: Path) -> xr.Dataset:
    from xgravity.io.read.formats.r_data import read_objects

    with path.open("rb") as stream:
        tables = read_objects(stream)["cp2015_nafta"]
    regions, sectors = (
        np.array(tables["sets"][name].tolist(), object) for name in ("regions", "sectors")
    )

    def array(table: str, column: str, dims: tuple[str, ...], long_name: str) -> xr.DataArray:
        cells = tables[table].rename(columns={"region": "location"}).set_index(list(dims))[column]
        coords = {dim: sectors if dim in ("sector", "input") else regions for dim in dims}
        values = cells.to_xarray().sel(coords).to_numpy()
        return xr.DataArray(
            np.ascontiguousarray(values), coords, dims, None, {"long_name": long_name}
        )

    route, use = ("sector", *PAIR), ("location", "input", "sector")
    return xr.Dataset(
        {
            "flows": array("trade", "value", route, "trade flow before tariffs"),
            "tariff": array("trade", "tariff", route, "tariff rate in 1993"),
            "tariff_nafta": array("trade", "tariff_cfl", route, "tariff rate under NAFTA"),
            "inputs": array(
                "intermediate_consumption", "value", use, VARIABLES["linked"]["inputs"].long_name
            ),
            "final": array(
                "final_consumption", "value", use[::2], VARIABLES["linked"]["final"].long_name
            ),
            "theta": array("theta", "value", route[:1], ELASTICITIES["theta"].long_name),
        }
    )
