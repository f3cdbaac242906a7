"""Black and white pixels, in the manner of JBIG, but with templates of several sizes mixed."""

from functools import reduce

from iwt.basics.planes import Plane
from iwt.coders.graphics.canvas import code_rows
from iwt.coders.graphics.mixing import Mixer, joined

TEMPLATES = ((1, 1, 1), (2, 2, 2), (3, 3, 3), (4, 5, 4), (6, 7, 7), (8, 8, 7), (2, 1, 7), (8, 8, 1))
"""Each is so many pixels to the left, and so many to either side in so many rows above."""
CALM = (3, 3, 3)
CALM_CONTEXT = 2
_ROWS, _SIDE = 7, 8
_WINDOW_MASK = (1 << (2 * _SIDE + 1)) - 1


def code_bilevel(mixer: Mixer, canvas: Plane) -> None:
    pixels, pitch = canvas.ravel().tolist(), canvas.shape[1]

    def code_row(places: range) -> None:
        # Each row above as a window of bits whose lowest is _SIDE to the right of the pixel.
        left, windows = 0, [0] * _ROWS
        for at in range(places.start - _SIDE, places.stop):
            for up in range(_ROWS):
                entering = pixels[at - (up + 1) * pitch + _SIDE]
                windows[up] = ((windows[up] << 1) | entering) & _WINDOW_MASK
            if at >= places.start:
                pixels[at] = int(_code_pixel(mixer, left, windows, bool(pixels[at])))
                left = ((left << 1) | pixels[at]) & 0xFF

    code_rows(mixer, canvas, pixels, code_row)


def _parts(left: int, windows: list[int], template: tuple[int, int, int]) -> list[int]:
    back, side, rows = template
    above = [(window >> (_SIDE - side)) % (2 << (2 * side)) for window in windows[:rows]]
    return [left % (1 << back), *above]


def _code_pixel(mixer: Mixer, left: int, windows: list[int], pixel: bool) -> bool:
    colour = left & 1
    uniform = _parts(-colour, [-colour] * _ROWS, CALM)
    if _parts(left, windows, CALM) == uniform:
        further = ((windows[-1] ^ -colour) | (windows[0] ^ -colour)) & _WINDOW_MASK
        return mixer.plain(CALM_CONTEXT + 2 * colour + (further != 0), pixel)
    places = []
    for kind, template in enumerate(TEMPLATES):
        recent, *rows = _parts(left, windows, template)
        context = reduce(joined, rows, recent >> 4)
        places.append(mixer.line_of(kind, context) | ((recent ^ context) & 15))
    return mixer.voted(places, pixel)
