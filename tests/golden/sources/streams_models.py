"""Deflate's models: every preset on bytes that tell its fields apart, and models of no preset."""

from functools import partial
from random import Random

from golden.sources import Case
from golden.sources.streams_writers import NORMAL, TINY_IMAGE, Deflater, choosing, gzip_of
from iwt.bitstreams.deflate.models import PRESETS, Model
from wrapping import wordy

CHAINS = 1, 2, 4, 5, 6, 8, 11, 12, 16, 24, 32, 35, 43, 86, 100, 128, 171, 256, 300, 500, 600, 1024
LAZY_CHAINS = {
    3: (2, 4, 8),
    4: (4, 6, 8),
    7: (8, 12, 40, 70),
    8: (4, 8, 17, 32, 50, 64, 150, 300),
    31: (3, 4, 12, 30, 50, 70, 130, 260),
    32: (2, 3, 11, 22, 43, 64, 125, 256),
}
"""By the length of the match that may give way."""
NICE = 8, 10, 14, 16, 30, 32, 65, 75, 128, 130, 150, 257
LAZY = 4, 16, 30, 32, 65, 128, 130, 257
INSERTED = 4, 5, 6, 74, 96, 149, 192, 256, 257
NEARBY = 4096, 8191, 8192
WINDOWS = 32506, 32510, 32767


class Probes:
    """Strings whose tokens depend on one field of a model each.

    The `setting` holds what they repeat. It goes in a stored block, which is quick to restore.
    """

    def __init__(self):
        self._fresh = Random(1).randbytes
        self.setting, self.strings = bytearray(), bytearray()
        for depth in CHAINS:
            word = self._fresh(7)
            self._ladder(word, depth)
            self._ask(word)
        for length, depths in LAZY_CHAINS.items():
            for depth in depths:
                word = self._fresh(length + 5)
                self._set(word[:length])
                self._ladder(word[1:], depth)
                self._ask(word)
        for length in NICE:
            word = self._fresh(length + 1)
            self._set(word, word[:-1], word[:-2])
            self._ask(word)
        for length in (each - less for each in LAZY for less in (0, 1)):
            word = self._fresh(length + 4)
            self._set(word[1:], word[:length])
            self._ask(word)
        for length in (each + more for each in INSERTED for more in (0, 1)):
            word, following = self._fresh(length), self._fresh(6)
            self._set(word)
            self._ask(word + following, word[-2:] + following)

    def _set(self, *words):
        for word in words:
            self.setting += word + self._fresh(1)

    def _ask(self, *words):
        for word in words:
            self.strings += word + self._fresh(1)

    def _ladder(self, word, depth):
        """All but the last byte lie `depth` places down the chain, and the whole one further."""
        self._set(word, word[:-1])
        self.setting += word[:4] * (depth - 1)

    def far_apart(self, start):
        """Bytes to store after `start`, and then strings that repeat from the edges of windows."""
        setting, strings = bytearray(start.ljust(33500, b"\0")), bytearray()
        edges = [(3, each) for each in NEARBY] + [(4, NEARBY[0])] + [(6, each) for each in WINDOWS]
        for length, edge in edges:
            for distance in edge, edge + 1:
                place = len(setting) + len(strings) - distance
                setting[place : place + length] = word = self._fresh(length)
                strings += word + self._fresh(12)
        return bytes(setting), bytes(strings)


def _probed(models):
    probes, text = Probes(), wordy(Random(2), 1200)
    start = (TINY_IMAGE + text).ljust(1500, b"\0") + probes.setting + probes.strings
    setting, far = probes.far_apart(start)
    deflaters = []
    for model in models:
        deflater = Deflater(setting + far, model, Random(3))
        deflater.predicted(len(text))
        deflater.stored(len(start) - len(probes.strings) - deflater.at)
        deflater.predicted(len(probes.strings))
        deflater.stored(len(setting) - deflater.at)
        deflater.predicted()
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _worded(models, slips):
    rng, deflaters = Random(4), []
    plain = TINY_IMAGE + wordy(rng, 3000) + bytes(rng.choices(b"abc", k=1500))
    for model in models:
        deflater = Deflater(plain, model, rng, slips)
        while deflater.left:
            deflater.predicted(1600)
        deflaters.append(deflater)
    return gzip_of(*deflaters)


def _any_model(rng, rule):
    return Model(
        rule=rule,
        multiplier=rng.choice([0, rng.getrandbits(32) | 1]),
        hash_bits=rng.randint(8, 17),
        chain=rng.choice([1, 3, 7, 40]),
        good=rng.randint(3, 9),
        lazy_chain=rng.choice([0, 2, 5, 9]),
        nice=rng.choice([3, 7, 21, 258]),
        lazy=rng.choice([5, 12, 259]),
        inserted=rng.choice([3, 9, 258, 258]),
        keeps_last=rng.randrange(2),
        shortest=rng.choice([3, 3, 4, 5, 6, 10]),
        nearby=rng.choice([0, 100, 32768]),
        window=rng.choice([250, 2000, 32768]),
        builder=rng.randrange(3),
        probes=rng.randint(1, 3),
        skips_first=rng.randrange(2),
    )


def cases():
    families = {
        "zlib": ("zlib ", "runs", "literals"),
        "zlib-ng": ("zlib-ng",),
        "libdeflate": ("libdeflate", "windows"),
        "miniz": ("miniz",),
        "go": ("go",),
    }
    for family, starts in families.items():
        models = [m for name, m in PRESETS.items() if name.startswith(starts) and m.rule < 4]
        reaches = f"The presets after {family}, on strings that tell their fields apart."
        yield Case(
            f"presets-{family}", partial(_probed, models), reaches, NORMAL, choosing(*models)
        )
    for name in "libdeflate 10", "libdeflate 11", "libdeflate 12", "zopfli":
        model = PRESETS[name]
        reaches = f"The preset {name}, with stored bytes that each survey must visit first."
        original = partial(_probed, [model])
        yield Case("preset-" + name.replace(" ", "-"), original, reaches, NORMAL, choosing(model))
    rng = Random(5)
    for rule in range(5):
        models = [_any_model(rng, rule) for _ in range(4 if rule == 4 else 10)]
        reaches = f"Models of rule {rule} that differ from the presets in every field."
        original = partial(_worded, models, 0.04 if rule == 4 else 0)
        yield Case(f"custom-rule-{rule}", original, reaches, NORMAL, choosing(*models))
    for rule, name in enumerate(["zlib 6", "libdeflate 6", "libdeflate 8", "zlib-ng 6"]):
        models = [PRESETS[name], PRESETS[name], _any_model(rng, rule)]
        reaches = f"Mispredictions of each kind under rule {rule}, and a model that is kept."
        original = partial(_worded, models, 0.15)
        yield Case(f"slips-rule-{rule}", original, reaches, NORMAL, choosing(*models))
