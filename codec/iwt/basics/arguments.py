"""Checks of the values that callers pass."""

from iwt.errors import OptionError


def check_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {what} {value!r}; choose {', '.join(choices)}")


def check_integer(what: str, value: object, low: int, high: int) -> None:
    if not hasattr(value, "__index__") or not low <= value.__index__() <= high:
        raise OptionError(f"{what} must be a whole number from {low} to {high}, not {value!r}")
