"""The error and the warning that a reader raises about a file."""

import warnings

from .._util.rereading import IS_REREADING


class InputError(ValueError):
    """A file cannot be read. The message names the cause, and the flag that mends it."""


class AmbiguityError(InputError):
    """A file can be read in several ways. `guess` has keywords that settle it one way.

    A reader can go on with the guess, to learn what else the user will have to say.
    """

    def __init__(self, message: str, **guess: str) -> None:
        super().__init__(message)
        self.guess = guess


class InputWarning(UserWarning):
    """A file was read, but not all of it."""


def warn(message: str) -> None:
    if not IS_REREADING.get():
        warnings.warn(message, InputWarning, stacklevel=2)
