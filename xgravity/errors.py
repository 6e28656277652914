"""The errors and the warning that xgravity raises."""


class XGravityError(Exception):
    """Base class of xgravity's errors."""


class InputError(XGravityError, ValueError):
    """The data, a shock or an option is not valid. The message gives the remedy."""


class ConvergenceError(XGravityError, RuntimeError):
    """A problem has no equilibrium, or the solver did not reach it."""


class DataWarning(UserWarning):
    """The data was usable only after a repair, which the message describes."""
