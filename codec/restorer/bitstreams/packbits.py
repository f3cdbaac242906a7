"""Runs and literal packets (bitstreams.md, PackBits)."""

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.decisions import EVEN, SURE, Decisions

MAX_PACKET = 128
NO_OPERATION = b"\x80"
AHEAD = 5
ROW_START_OUTLOOK = 10


class Rows:
    """A segment that starts `position` bytes into its stream's rows."""

    def __init__(self, plain: bytes, position: int, width: int) -> None:
        self.plain = plain
        self.position = position
        self.width = max(width, 1)

    def column(self, at: int) -> int:
        return (self.position + at) % self.width

    def outlook(self, at: int) -> int:
        """Sum up the repeats in the next few bytes of the row."""
        ahead = self.plain[at : at + min(AHEAD, self.width - self.column(at))]
        repeats = run(ahead)
        if repeats == 2:
            return 4 + run(ahead[2:])
        if repeats == 1 and len(ahead) <= 2:
            return 7 + len(ahead)
        return repeats


def run(data: bytes) -> int:
    """Count the bytes at the start that equal the first, up to 3."""
    count = 0
    while count < min(len(data), 3) and data[count] == data[0]:
        count += 1
    return count


def write_packbits(
    width: int, plain: bytes, position: int, decisions: Decisions, bits: BitWriter
) -> None:
    rows = Rows(plain, position, width)
    at = 0
    before = 0
    while at < len(plain):
        if rows.column(at) == 0:
            before = 0
        if not decisions.ask(56, SURE, 0):
            bits.write_bytes(NO_OPERATION * (decisions.number(56, 1) % 256))
        is_run = False
        if run(plain[at : at + 2]) == 2:
            outlook = rows.outlook(at)
            is_run = decisions.ask(57, EVEN, outlook, 8 * outlook + before)
        size = read_packet_size(rows, at, is_run, decisions)
        if is_run:
            bits.write_bytes(bytes([257 - size, plain[at]]))
        else:
            bits.write_bytes(bytes([size - 1]) + plain[at : at + size])
        before = 1 + 2 * is_run + (size == MAX_PACKET)
        at += size


def read_packet_size(rows: Rows, start: int, is_run: bool, decisions: Decisions) -> int:
    """Grow the packet at `start`, byte by byte, until it must end or is said to."""
    plain = rows.plain
    size = 2 if is_run else 1
    pairs = 0
    while size < MAX_PACKET and start + size < len(plain):
        at = start + size
        repeats = plain[at] == plain[at - 1]
        if is_run and not repeats:
            break
        outlook = ROW_START_OUTLOOK if rows.column(at) == 0 else rows.outlook(at)
        v = 2 * outlook + is_run
        n = 1 if size == 1 else max(size - 122, 0)
        prior = SURE if v == 2 else EVEN
        if not decisions.ask(58, prior, v, 8 * v + n, 4 * v + min(pairs, 3)):
            break
        if repeats and not is_run:
            pairs += 1
        size += 1
    return size
