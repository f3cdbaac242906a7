"""Reads the options that say how much of a picture is wanted."""

import re
from math import inf

import click

_NUMBER, _POSITIVE = "([0-9]{1,9})", "0*([1-9][0-9]{0,8})"


def parse_region(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    if found := re.fullmatch(", *".join((_NUMBER, _NUMBER, _POSITIVE, _POSITIVE)), text):
        return tuple(map(int, found.groups()))
    raise click.BadParameter("give X,Y,W,H in whole pixels, with W and H above 0")


def parse_size(_: click.Context, __: click.Parameter, text: str) -> tuple[int, int]:
    if found := re.fullmatch(f"{_POSITIVE}(?:[xX]{_POSITIVE})?", text):
        return int(found[1]), int(found[2] or found[1])
    raise click.BadParameter("give N or WxH in whole pixels, above 0")


def parse_rate(_: click.Context, __: click.Parameter, rate: float | None) -> float | None:
    if rate is None or 0 < rate < inf:
        return rate
    raise click.BadParameter("give a number above 0")
