"""The little of a JPEG XL header (ISO/IEC 18181) that its decoder does not report."""

_LONGEST_HEADER = 64
_SIZES = (1, 9), (1, 13), (1, 18), (1, 30)


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._left = int.from_bytes(data, "little")

    def take(self, count: int) -> int:
        self._left, value = divmod(self._left, 1 << count)
        return value

    def choice(self, *kinds: tuple[int, int]) -> int:
        """One of four kinds of number, each an offset and a count of bits."""
        offset, count = kinds[self.take(2)]
        return offset + self.take(count)

    def skip_size(self, is_preview: bool = False) -> None:
        in_eighths = self.take(1)
        for side in range(2):
            if side and self.take(3):  # a ratio gives the width
                break
            if is_preview and in_eighths:
                self.choice((16, 0), (32, 0), (1, 5), (33, 9))
            elif is_preview:
                self.choice((1, 6), (65, 8), (321, 10), (1345, 12))
            elif in_eighths:
                self.take(5)
            else:
                self.choice(*_SIZES)


def depth_of(data: bytes) -> int:
    """The bits of a sample."""
    bits = _Bits(_codestream(data)[2:])
    bits.skip_size()
    if bits.take(1):  # all is as usual
        return 8
    if bits.take(1):
        bits.take(3)  # the orientation
        for is_preview in False, True:
            if bits.take(1):
                bits.skip_size(is_preview)
        if bits.take(1):  # an animation
            bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
            bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take(1)
    return 32 if bits.take(1) else bits.choice((8, 0), (10, 0), (12, 0), (1, 6))


def _codestream(data: bytes) -> bytes:
    """Its start, which may be spread over several boxes."""
    at, found = 0, data[:_LONGEST_HEADER] if data.startswith(b"\xff\x0a") else b""
    while at < len(data) and len(found) < _LONGEST_HEADER and data[0] == 0:
        size, kind, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        at = at + size if size else len(data)
        if kind in (b"jxlc", b"jxlp"):
            start += 4 if kind == b"jxlp" else 0  # a partial codestream starts with its index
            found += data[start : min(at, start + _LONGEST_HEADER)]
    return found
