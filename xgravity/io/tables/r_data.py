"""R's data files."""

import warnings
from typing import IO, Any


def read_objects(stream: IO[bytes]) -> Any:
    """A dict of the objects in an .rda file, or the one object in an .rds file."""
    import rdata

    with warnings.catch_warnings():
        # Such as that a tibble is read as the data frame that it is.
        warnings.filterwarnings("ignore", module="rdata")
        return rdata.conversion.convert(rdata.parser.parse_data(stream.read()))
