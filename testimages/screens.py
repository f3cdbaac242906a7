"""Draws screens and pages to tune and test the graphics coders on. They vary with Pillow."""

import inspect
import random
import textwrap
from pydoc_data.topics import topics

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

_THEMES = [
    ((255, 255, 255), (238, 240, 244), [(30, 30, 34), (20, 80, 190), (110, 110, 120)]),
    ((30, 31, 36), (44, 47, 54), [(220, 222, 226), (120, 200, 140), (230, 170, 90)]),
]


def _prose(rng, columns):
    while True:
        for paragraph in topics[rng.choice(sorted(topics))].split("\n\n"):
            yield from textwrap.wrap(paragraph, columns)
            yield ""


def _code(rng, columns):
    lines = inspect.getsource(rng.choice([textwrap, random, inspect])).splitlines()
    return (line[:columns] for line in lines[rng.randrange(len(lines) // 2) :])


def _text(image, box, rng, inks, size):
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(size)
    lines = rng.choice([_prose, _code])(rng, max(int((box[2] - box[0]) / size * 1.9), 8))
    fractional = rng.random() < 0.5
    for y, line in zip(range(box[1], box[3] - size, size * 3 // 2), lines, strict=False):
        x = box[0]
        for word in line.split(" "):
            ink = inks[len(word) % 3 if rng.random() < 0.2 else 0]
            pen.text((x if fractional else round(x), y), word, ink, font)
            x += font.getlength(word + " ")


def _chart(image, box, rng, inks, size):
    width, height = box[2] - box[0], box[3] - box[1]
    large = image.crop(box).resize((4 * width, 4 * height), Image.Resampling.NEAREST)
    pen = ImageDraw.Draw(large)
    for y in range(0, 4 * height, 12 * size):
        pen.line([0, y, 4 * width, y], (150, 150, 150), 4)
    for ink in inks:
        heights = np.cumsum([rng.gauss(0, height / 6) for _ in range(25)]) + 2 * height
        pen.line([(i * width / 6, y) for i, y in enumerate(heights)], ink, 7)
    image.paste(large.reduce(4), box)


def _controls(image, box, rng, inks, size):
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(size)
    icons = []
    for _ in range(4):
        icon = Image.linear_gradient("L").rotate(rng.randrange(360)).convert("RGB")
        ImageDraw.Draw(icon).regular_polygon(
            (128, 128, 100), rng.randrange(3, 8), fill=rng.choice(inks)
        )
        icons.append(icon.resize((2 * size, 2 * size), Image.Resampling.LANCZOS))
    for y in range(box[1], box[3] - 3 * size, 3 * size):
        for row in range(2 * size):
            shade = tuple(value + row for value in (150, 160, 175))
            pen.line([box[0] + 3 * size, y + row, box[2], y + row], shade)
        image.paste(rng.choice(icons), (box[0], y))
        pen.text((box[0] + 4 * size, y + size // 3), rng.choice(sorted(topics)), (0, 0, 0), font)


def screen(height, width, seed):
    """Panels of text, charts and controls, with shadows."""
    rng = random.Random(seed)
    paper, desk, inks = rng.choice(_THEMES)
    size = rng.choice([12, 14, 16, 24])
    split_x, split_y = int(width * rng.uniform(0.25, 0.6)), int(height * rng.uniform(0.3, 0.6))
    boxes = [
        (16, 16, split_x - 16, height - 16),
        (split_x + 8, 16, width - 16, split_y - 12),
        (split_x + 8, split_y + 12, width - 16, height - 16),
    ]
    image = Image.new("RGB", (width, height), desk)
    for box in boxes:
        ImageDraw.Draw(image).rectangle(box, (10, 10, 10))
    image = image.filter(ImageFilter.GaussianBlur(4))
    for box, fill in zip(boxes, rng.sample([_text, _text, _chart, _controls], 3), strict=True):
        ImageDraw.Draw(image).rounded_rectangle(box, 8, paper)
        fill(image, (box[0] + 8, box[1] + 8, box[2] - 8, box[3] - 8), rng, inks, size)
    return np.array(image)


def page(height, width, seed, scanned=False):
    """Black text on white. A `scanned` page is a little askew, with ragged edges."""
    rng = random.Random(seed)
    image = Image.new("L", (width, height), 255)
    margin = width // 12
    _text(
        image,
        (margin, margin, width - margin, height - margin),
        rng,
        [0] * 3,
        rng.choice([24, 32, 40]),
    )
    if not scanned:
        return np.array(image) > 127
    image = image.rotate(rng.uniform(-1, 1), Image.Resampling.BICUBIC, fillcolor=255)
    noise = np.random.default_rng(seed).normal(0, 16, (height, width))
    return np.array(image.filter(ImageFilter.GaussianBlur(0.7))) + noise > 150
