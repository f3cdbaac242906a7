"""TIFF's LZW, in both bit orders (bitstreams.md, LZW)."""

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.decisions import EVEN, LIKELY, MAX_LOGIT, Decisions
from restorer.notation import require

CLEAR = 256
END = 257
FIRST_ENTRY = 258
NEARLY_FULL = 4088
MAX_ENTRIES = 4096
MAX_CODE_BITS = 12
MAX_CLEARS_IN_A_ROW = 255


class Table:
    """The strings that codes stand for: each one's length, and its children by their last byte."""

    def __init__(self) -> None:
        self.lengths = [1] * FIRST_ENTRY
        self.children: dict[tuple[int, int], int] = {}

    @property
    def entries(self) -> int:
        return len(self.lengths)

    def greedy(self, plain: bytes, at: int) -> int:
        """Give the code of the longest known string that starts at `at`."""
        code = plain[at]
        for place in range(at + 1, len(plain)):
            child = self.children.get((code, plain[place]))
            if child is None:
                break
            code = child
        return code

    def extend(self, code: int, next_byte: int | None) -> None:
        if self.entries < MAX_ENTRIES:
            if next_byte is not None:
                self.children.setdefault((code, next_byte), self.entries)
            self.lengths.append(self.lengths[code] + 1)


def write_lzw(is_old: bool, plain: bytes, decisions: Decisions, bits: BitWriter) -> None:
    table = Table()
    at = 0
    clears = 0
    is_first = True
    while True:
        if at < len(plain):
            code = read_code(table, table.greedy(plain, at), is_first, decisions)
        else:
            ending = decisions.number(51, clears > 0)
            if ending == 1:
                return
            code = END if ending == 0 else CLEAR
        is_first = False
        bits.write(code, min((table.entries - is_old).bit_length(), MAX_CODE_BITS))
        if code == END:
            return
        if code == CLEAR:
            clears += 1
            require(clears <= MAX_CLEARS_IN_A_ROW, "an LZW stream has too many clear codes")
            table = Table()
        else:
            clears = 0
            at += table.lengths[code]
            table.extend(code, plain[at] if at < len(plain) else None)


def read_code(table: Table, greedy: int, is_first: bool, decisions: Decisions) -> int:
    """Decide which code was written while plain bytes were left."""
    if is_first:
        context, prior = 1, -LIKELY
    elif table.entries >= NEARLY_FULL:
        context, prior = table.entries, EVEN
    else:
        context, prior = 0, MAX_LOGIT
    if decisions.ask(48, prior, context):
        return greedy
    if decisions.ask(49, LIKELY, 0):
        return CLEAR
    code = decisions.number(50, 0) % table.entries
    require(code not in (CLEAR, END), "an LZW correction names a code that is no string")
    return code
