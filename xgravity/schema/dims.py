"""The names and the order of dims."""

from collections.abc import Hashable, Iterable

LOCATION = ("location",)
PAIR = ("exporter", "importer")
CORE_DIMS = LOCATION + PAIR
SECTOR = ("sector",)
# With flows, a sector is a problem of its own. With a baseline, it is part of one.
LINKED_DIMS = ("input", *SECTOR, *CORE_DIMS)
# A baseline by use has one more. Its labels are the sectors, and then final use.
USE = ("use",)
FINAL = "final"

# The coordinate that holds each scenario's rules in words.
DESCRIPTION = "description"
DESCRIPTION_ATTRS = {"long_name": "the rules of the scenario, in words"}


def ordered(dims: Iterable[Hashable], core: tuple[str, ...] = CORE_DIMS) -> tuple[Hashable, ...]:
    """Dims in the order of results, whatever order they came in."""
    rank = {"scenario": -2, "year": -1, "theta": 1, "psi": 2}
    rank |= {dim: 3 + position for position, dim in enumerate(core)}
    return tuple(sorted(set(dims), key=lambda dim: (rank.get(str(dim), 0), str(dim))))


def problem_dims(
    dims: Iterable[Hashable], core: tuple[str, ...] = CORE_DIMS
) -> tuple[Hashable, ...]:
    others = set(dims).difference(core)
    return ordered(others, core) if len(others) > 1 else tuple(others)
