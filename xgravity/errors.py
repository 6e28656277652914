"""The errors and the warning that xgravity raises, each with its remedies as data."""

from dataclasses import dataclass
from types import EllipsisType
from typing import Any


@dataclass(frozen=True)
class Option:
    """An argument that a remedy names. Python prints ``by="year"``, and a shell ``--by year``."""

    name: str
    value: Any = ...  # left out where any value may do

    def __str__(self) -> str:
        if isinstance(self.value, EllipsisType):
            return f"{self.name}="
        is_plain_text = isinstance(self.value, str) and not {'"', "\\"} & set(self.value)
        return f'{self.name}="{self.value}"' if is_plain_text else f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class Quote:
    """A rule that a message cites. Python prints its code, and other front ends its words."""

    code: str
    words: str

    def __str__(self) -> str:
        return self.code


class Remedy:
    """One way out of a fault: sentences in Python's terms, with the options that they name.

    ``action`` names a step that another front end takes in its own way, such as ``"rebase"``.
    A front end with no words for the action says that the step is Python's.
    """

    def __init__(self, *parts: "str | Option | Quote | Remedy", action: str | None = None) -> None:
        self.parts = parts
        self.action = action

    @property
    def options(self) -> list[Option]:
        nested = (part.options if isinstance(part, Remedy) else [part] for part in self.parts)
        return [part for parts in nested for part in parts if isinstance(part, Option)]

    def __str__(self) -> str:
        return "".join(map(str, self.parts))

    def __repr__(self) -> str:
        return f"Remedy({str(self)!r})"


class _Explained(Exception):
    """A problem and its remedies. A remedy given as text reads the same in every front end."""

    def __init__(self, problem: str | Remedy = "", *remedies: str | Remedy) -> None:
        self.problem = problem
        self.remedies = tuple(Remedy(one) if isinstance(one, str) else one for one in remedies)
        super().__init__(" ".join(filter(None, map(str, (problem, *remedies)))))


class XGravityError(_Explained):
    """Base class of xgravity's errors."""


class InputError(XGravityError, ValueError):
    """The data, a shock or an option is not valid. The message gives the remedy."""


class ConvergenceError(XGravityError, RuntimeError):
    """A problem has no equilibrium, or the solver did not reach it."""


class DataWarning(_Explained, UserWarning):
    """The data was usable only after a repair, which the message describes."""
