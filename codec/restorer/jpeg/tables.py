"""The tables that are taken from ITU-T T.81 (standards.md)."""

# The `k` of the coefficient in row `v` and column `u` of a block.
ZIGZAG = (
    (0, 1, 5, 6, 14, 15, 27, 28),
    (2, 4, 7, 13, 16, 26, 29, 42),
    (3, 8, 12, 17, 25, 30, 41, 43),
    (9, 11, 18, 24, 31, 40, 44, 53),
    (10, 19, 23, 32, 39, 45, 52, 54),
    (20, 22, 33, 38, 46, 51, 55, 60),
    (21, 34, 37, 47, 50, 56, 59, 61),
    (35, 36, 48, 49, 57, 58, 62, 63),
)
# The `(v, u)` of each `k`.
PLACES = sorted(((v, u) for v in range(8) for u in range(8)), key=lambda at: ZIGZAG[at[0]][at[1]])

# Annex K.3, as the payload of a DHT segment. Each table is a byte for its class and number, the
# counts of its codes of 1 to 16 bits, and its symbols.
USUAL_HUFFMAN_TABLES = bytes.fromhex(
    # DC table 0
    "00 00 01 05 01 01 01 01 01 01 00 00 00 00 00 00 00"
    "00 01 02 03 04 05 06 07 08 09 0A 0B"
    # DC table 1
    "01 00 03 01 01 01 01 01 01 01 01 01 00 00 00 00 00"
    "00 01 02 03 04 05 06 07 08 09 0A 0B"
    # AC table 0
    "10 00 02 01 03 03 02 04 03 05 05 04 04 00 00 01 7D"
    "01 02 03 00 04 11 05 12 21 31 41 06 13 51 61 07 22 71 14 32 81 91 A1 08 23 42 B1"
    "C1 15 52 D1 F0 24 33 62 72 82 09 0A 16 17 18 19 1A 25 26 27 28 29 2A 34 35 36 37"
    "38 39 3A 43 44 45 46 47 48 49 4A 53 54 55 56 57 58 59 5A 63 64 65 66 67 68 69 6A"
    "73 74 75 76 77 78 79 7A 83 84 85 86 87 88 89 8A 92 93 94 95 96 97 98 99 9A A2 A3"
    "A4 A5 A6 A7 A8 A9 AA B2 B3 B4 B5 B6 B7 B8 B9 BA C2 C3 C4 C5 C6 C7 C8 C9 CA D2 D3"
    "D4 D5 D6 D7 D8 D9 DA E1 E2 E3 E4 E5 E6 E7 E8 E9 EA F1 F2 F3 F4 F5 F6 F7 F8 F9 FA"
    # AC table 1
    "11 00 02 01 02 04 04 03 04 07 05 04 04 00 01 02 77"
    "00 01 02 03 11 04 05 21 31 06 12 41 51 07 61 71 13 22 32 81 08 14 42 91 A1 B1 C1"
    "09 23 33 52 F0 15 62 72 D1 0A 16 24 34 E1 25 F1 17 18 19 1A 26 27 28 29 2A 35 36"
    "37 38 39 3A 43 44 45 46 47 48 49 4A 53 54 55 56 57 58 59 5A 63 64 65 66 67 68 69"
    "6A 73 74 75 76 77 78 79 7A 82 83 84 85 86 87 88 89 8A 92 93 94 95 96 97 98 99 9A"
    "A2 A3 A4 A5 A6 A7 A8 A9 AA B2 B3 B4 B5 B6 B7 B8 B9 BA C2 C3 C4 C5 C6 C7 C8 C9 CA"
    "D2 D3 D4 D5 D6 D7 D8 D9 DA E2 E3 E4 E5 E6 E7 E8 E9 EA F2 F3 F4 F5 F6 F7 F8 F9 FA"
)
