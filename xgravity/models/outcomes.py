"""How a problem can end."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto


class Status(IntEnum):
    """How a problem ended. Archives store these numbers."""

    CONVERGED = 0
    NOT_CONVERGED = 1
    NO_EQUILIBRIUM = 2
    INVALID_INPUT = 3
    EMPTY = 4


class Cause(Enum):
    """Why a valid problem was not solved."""

    ITERATIONS = auto()
    SURPLUS = auto()  # a location cannot earn its surplus
    DEFICIT = auto()  # a location cannot finance its deficit
    ONE_WAY = auto()  # a location can only buy, or only sell, and its balance forbids that
    NO_MARKET = auto()  # a location has no buyer or no seller left, not even itself
    NO_SOURCE = auto()  # a location needs a good that nobody can sell to it
    SUBSIDY = auto()  # a location's subsidies cost more than it has
    NEGATIVE_USE = auto()  # a good's negative inputs outweigh its other uses
    EMBARGO = auto()  # as NO_SOURCE, where an embargo takes away more than a buyer can do without
    BURDEN = auto()  # a location is cut off from those with whom it shares a burden
    PATH_ENDS = auto()  # with scale economies, no equilibrium continues the baseline's

    @property
    def status(self) -> Status:
        """Tell a search that ended from a proof that there is nothing to find."""
        gave_up = self in (Cause.ITERATIONS, Cause.PATH_ENDS)
        return Status.NOT_CONVERGED if gave_up else Status.NO_EQUILIBRIUM


@dataclass(frozen=True)
class Failure:
    """An unsolved problem, and the location most to blame."""

    problem: int
    cause: Cause
    location: int
    sector: int | None = None
