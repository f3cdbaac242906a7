"""A damaged container is never refused, and comes back. IWT_MUTATIONS makes the run longer."""

import os
import random
import re

import pytest

from containers import kept, whatever_the_size
from fuzz import seeds
from fuzz.mutations import CHANGES, mutate, mutate_file

CASES = int(os.environ.get("IWT_MUTATIONS", 12))
HEADERS = re.compile(rb"PK[\1\3\5]|ustar|/[A-Z]|stream|\x89PNG|\xff\xd8|II\*|chlist|box2i|\x1f\x8b")

pytestmark = pytest.mark.filterwarnings("error")


def mutated(rng, data):
    """Half of the changes go to headers that lie far from both ends."""
    headers = [each.start() for each in HEADERS.finditer(data)]
    if not headers or rng.random() < 0.5:
        return mutate_file(rng, data)
    at = rng.choice(headers)
    if rng.random() < 0.5:
        return data[:at] + mutate(rng, data[at : at + 60]) + data[at + 60 :]
    changed = bytearray(data)
    rng.choice(CHANGES)(rng, changed, min(max(at + rng.randint(-140, 60), 0), len(data) - 1))
    return bytes(changed)


@pytest.mark.parametrize("name", seeds.CONTAINERS)
def test_every_mutation_comes_back(name):
    sound, taken_apart = seeds.CONTAINERS[name](), 0
    with whatever_the_size():
        assert kept(sound)[0].contents
        for number in range(CASES):
            try:
                info, _ = kept(mutated(random.Random(f"{name} {number}"), sound))
            except Exception as error:
                error.add_note(f"in case {number}")
                raise
            taken_apart += bool(info.contents)
    assert taken_apart >= CASES // 6
