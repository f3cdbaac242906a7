"""Graphics parts: packed pixels, layers, insets and the bilevel model."""

from functools import partial
from itertools import accumulate

from plain_decoder.colours import Colours
from plain_decoder.decisions import Canvas, join
from plain_decoder.notation import places, require, table


def graphics_part(blobs, part, is_triple, size, decode_inset):
    channels = {}
    for plane in part:
        channels.setdefault(plane.frame, []).append(plane.channel)
    frames, order = list(channels), list(channels[part[0].frame])
    require(all(each == order for each in channels.values()) and len(order) <= 4, "channels")
    if is_triple:
        order[:2] = 1, 0
    widths = [max(plane.width for plane in part if plane.channel == c) for c in order]
    require(sum(widths) <= 32, "pixel size")
    shifts = [0, *accumulate(widths)]

    def picture(blob, height, width):
        require(len(blob.data) % 4 == 0, "part of a word")
        canvas = Canvas(blob, len(frames) * height, width)
        model = partial(bilevel_row, canvas) if widths == [1] else Colours(canvas, widths).row
        rows, planes = canvas.rows(model), []
        for plane in part:
            i, top = order.index(plane.channel), frames.index(plane.frame) * height
            planes.append(
                [
                    [min((pixel >> shifts[i]) % 2 ** widths[i], plane.maximum) for pixel in row]
                    for row in rows[top : top + height]
                ]
            )
        return planes

    levels = len(blobs) - 1
    require(not any(blob.data for blob in blobs[2:]), "later layers")
    main, insets = blobs[min(levels, 1)], []
    for _ in range(main.number("inset count")):
        box = [main.number(f"inset {name}") for name in ("y", "x", "height", "width")]
        insets.append((box, [main.blob("inset") for _ in blobs]))
    planes = picture(main, *size)
    for (top, left, *inset_size), layers in insets:
        for plane, inner in zip(planes, decode_inset(layers, tuple(inset_size)), strict=True):
            for y, x in places(inner):
                plane[top + y][left + x] = inner[y][x]
    if levels:
        unit = 2**levels
        grids = [[row[::unit] for row in plane[::unit]] for plane in planes]
        require(picture(blobs[0], len(grids[0]), len(grids[0][0])) == grids, "coarse picture")
    return planes


def bilevel_row(canvas, start):
    p, pitch = canvas.pixels, canvas.pitch
    templates = list(zip(*(map(int, row[1:]) for row in table("| Template |")), strict=True))

    def bits(first, last):
        return sum(p[q] << last - q for q in range(first, last + 1))

    def differs(at, up, side):
        return any(p[at - up * pitch + d] != p[at - 1] for d in range(-side, side + 1))

    for at in range(start, start + canvas.width):
        if p[at - 3] == p[at - 2] == p[at - 1] and not any(differs(at, up, 3) for up in (1, 2, 3)):
            further = differs(at, 1, 8) or differs(at, 7, 8)
            p[at] = canvas.plain("calm bit", 2 + 2 * p[at - 1] + further)
            continue
        voters = []
        for kind, (back, side, rows) in enumerate(templates):
            recent = bits(at - back, at - 1)
            context = recent >> 4
            for up in range(1, rows + 1):
                context = join(context, bits(at - up * pitch - side, at - up * pitch + side))
            voters.append((kind, context, (recent ^ context) % 16))
        p[at] = canvas.voted("voted bit", voters)
