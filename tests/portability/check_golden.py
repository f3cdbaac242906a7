"""Checks the golden archives without pytest, which is slow under emulation.

It also encodes the group `arrays` afresh and prints each hash, so that machines can be compared.
"""

import iwt
from golden import hashes
from golden.manifest import GROUPS, REFUSED, SOUND, check, encoded, error_of, stream

if __name__ == "__main__":
    iwt.select_backend("scalar")
    for group, name in SOUND:
        entry = GROUPS[group][name]
        result = check(entry, stream(group, name))
        if group == "arrays":
            print(name, hashes.of_bytes(encoded(result, entry["options"] | {"verify": False})))
        else:
            print(f"{group}/{name} restored")
    for name, entry in REFUSED.items():
        assert error_of(stream("refused", name)) == entry["error"], name
        print(name, "refused")
