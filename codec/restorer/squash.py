"""A logistic curve that coders share: bitstreams.md, "Decisions"; mixture.md, "Distribution"."""

# The curve's upper tail in 65536ths, at logits of 0, 256, 512 and so on.
TAIL = (
    *(32768, 27357, 22233, 17625, 13671, 10412, 7812, 5793, 4258, 3108, 2257, 1633, 1179, 849),
    *(611, 439, 315, 226, 162, 116, 83, 60, 43, 31, 22, 16, 11, 8, 6, 4, 3, 2, 0),
)


def squash(logit: int) -> int:
    """The chance, from 1 to 65535 in 65536ths, of a logit from -8191 to 8191."""
    i, fraction = divmod(abs(logit), 256)
    tail = max(TAIL[i] - (((TAIL[i] - TAIL[i + 1]) * fraction) >> 8), 1)
    return tail if logit < 0 else 65536 - tail
