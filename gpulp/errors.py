"""What gpulp raises and says when the input is at fault."""

import contextlib
import errno
import logging
import math
import numbers
from collections.abc import Collection, Iterator
from typing import Any

log = logging.getLogger("gpulp")
"""Choices and progress are logged at INFO, cautions at WARNING."""


@contextlib.contextmanager
def logging_off() -> Iterator[None]:
    """Log nothing for a while, as when many selections or trials would each say the same."""

    def nothing(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(nothing)
    try:
        yield
    finally:
        log.removeFilter(nothing)


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     gpulp.catalog.b_value([3.0, 3.0], min_magnitude=3)
    ... except gpulp.InputError as error:
    ...     print(error)
    Too few events above M 3 differ in size to give a b-value.
    """


def is_out_of_memory(error: Exception) -> bool:
    """Whether an allocation failed. CUDA's libraries, C++ and threads each say so in their way."""
    signs = (
        "ALLOC_FAILED",
        "cudaErrorMemoryAllocation",
        "CUDA_ERROR_OUT_OF_MEMORY",
        "std::bad_alloc",
        "can't start new thread",
        "failed to map segment",
    )
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return any(sign in str(error) for sign in signs)


def require(condition: object, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is none of `choices`."""
    require(
        isinstance(value, str) and value in choices,
        f"{name} must be one of {', '.join(choices)}; got {value!r}.",
    )


def require_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], or in (low, high] with `above`."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    require(math.isfinite(number), f"{name} must be a finite number; got {value!r}.")
    require(
        number > low if above else number >= low,
        f"{name} must be {'above' if above else 'at least'} {low:g}; got {number:g}.",
    )
    require(number <= high, f"{name} must be at most {high:g}; got {number:g}.")
    return number


def require_integer(name: str, value: object, low: int = 1, high: int = 2**63 - 1) -> int:
    """Return `value` as an int in [low, high]."""
    if not (isinstance(value, numbers.Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}; got {value!r}.")
    return int(value)
