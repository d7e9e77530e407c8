"""The errors that metaport raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class MetaportError(Exception):
    """Base of every error that metaport raises on purpose."""


class InputError(MetaportError, ValueError):
    """Data or a setting cannot be used. The message names the cause and the remedy."""


class NoAnswerError(InputError):
    """The settings are sound, but on this market no portfolio meets them."""


class PluginError(MetaportError):
    """A plugin broke its contract. The message names the plugin."""


class UnknownNameError(InputError):
    """`sought` has the kind of thing, such as "asset", and the name that none has."""

    sought = "", ""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    by_lower = {choice.lower(): choice for choice in sorted(known)}
    message = f"There is no {kind} named {name!r}."
    if nearest := get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5):
        message += f" Did you mean {by_lower[nearest[0]]!r}?"
    shown = list(by_lower.values())
    listing = ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")
    error = UnknownNameError(f"{message} {f'Choose from: {listing}' if shown else 'It has none'}.")
    error.sought = kind, name
    return error


def require_whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value`, or raise unless it is a whole number from `least` to any `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} may be at most {most:,}, not {value:,}.")
    return int(value)


def require_seconds(name: str, value: object) -> float | None:
    """Return `value`, or raise unless it is None or a time from a millisecond to a month."""
    return None if value is None else require_between(name, value, 0.001, 31 * 86_400)


def require_between(name: str, value: object, low: float, high: float) -> float:
    """Return `value`, or raise unless it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)
