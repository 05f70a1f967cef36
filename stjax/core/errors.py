"""What stjax raises. Every message names the value, the rule and the way out."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


class StjaxError(Exception):
    """Base of every error that stjax raises on purpose."""


class InvalidModelError(StjaxError, ValueError):
    """A model is not a valid covariance, or not for these points."""


class DataError(StjaxError, ValueError):
    """Data, targets or a file cannot be used as given."""


class OptionError(StjaxError, ValueError):
    """An argument, flag or config key is unknown, or does not go with the others."""


class SingularError(StjaxError, ValueError):
    """A covariance matrix cannot be factored."""


class EmbeddingError(StjaxError, ValueError):
    """No exact circulant embedding was found."""


class LimitError(StjaxError, ValueError):
    """A job is refused because it is past a stated limit or would not fit in memory."""


class StjaxWarning(UserWarning):
    """Something was done on request that changes the answer, such as dropping rows."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name nearest to a wrong one, or else with the known names."""
    by_lower = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(name).lower()[:100], by_lower, 1, 0.55)
    if close:
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"Known: {listed(list(by_lower.values()), 30)}." if by_lower else "There are none."


def listed(items: Sequence[Any], most: int = 8) -> str:
    """'1, 2 and 3', cut short if long."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def rows_named(rows: Any) -> str:
    """'row 1' or 'rows 0 and 1'."""
    return f"row{'s' * (len(rows) > 1)} {listed(rows)}"


def choose(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise OptionError(f"{name}={value!r} is not known. Use one of {allowed}.")


def whole(name: str, value: Any, least: int = 1) -> int:
    """An option that must be a whole number."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise OptionError(f"{name}={value!r} must be a whole number of at least {least}.")
    return int(value)


def finite(name: str, value: Any) -> np.ndarray:
    """An option that must be one number or a list of them."""
    try:
        array = np.atleast_1d(value)
    except ValueError:
        array = np.zeros(0)
    if array.dtype.kind in "iuf" and array.ndim == 1 and array.size and np.isfinite(array).all():
        return array.astype(float)
    raise OptionError(f"{name}={value!r} must be a finite number, or a list of them.")
