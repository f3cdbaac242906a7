"""The bits that a scheme writes for one segment (bitstreams.md, Segments and bundles)."""

from restorer.notation import require

FLUSH_BITS = 64


class BitWriter:
    """Fills bytes from the lowest bit or the highest, starting `place` bits into the first.

    It refuses to fill more than `room` bytes, so that damaged corrections cannot exhaust memory.
    """

    def __init__(self, lowest_first: bool, place: int, room: int) -> None:
        self.lowest_first = lowest_first
        self.room = room
        self.data = bytearray()
        self.waiting = 0
        self.waiting_count = place

    @property
    def used(self) -> int:
        """How many bits of the current byte are written, from 0 to 7."""
        return self.waiting_count % 8

    def write(self, value: int, count: int) -> None:
        """Write the low `count` bits of `value`."""
        value &= (1 << count) - 1
        if self.lowest_first:
            self.waiting |= value << self.waiting_count
        else:
            self.waiting = self.waiting << count | value
        self.waiting_count += count
        if self.waiting_count >= FLUSH_BITS:
            self.flush()

    def write_bytes(self, data: bytes) -> None:
        value = int.from_bytes(data, "little" if self.lowest_first else "big")
        self.write(value, 8 * len(data))

    def fill_byte(self, value: int = 0) -> None:
        """Complete a byte that is begun, with the low bits of `value`."""
        self.write(value, -self.used % 8)

    def flush(self) -> None:
        """Move the whole bytes among the waiting bits to `data`."""
        size, left = divmod(self.waiting_count, 8)
        require(len(self.data) + size <= self.room, "a stream is longer than its spans")
        if self.lowest_first:
            self.data += (self.waiting & ((1 << 8 * size) - 1)).to_bytes(size, "little")
            self.waiting >>= 8 * size
        else:
            self.data += (self.waiting >> left).to_bytes(size, "big")
            self.waiting &= (1 << left) - 1
        self.waiting_count = left

    def finish(self, filler: int) -> bytearray:
        """Give all the bytes. The last one's unused bits are those at their places in `filler`."""
        self.fill_byte(filler >> self.used if self.lowest_first else filler)
        self.flush()
        return self.data
