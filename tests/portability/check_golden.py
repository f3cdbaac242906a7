"""Checks the golden streams without pytest, which is slow under emulation.

It also encodes every array afresh and prints the stream's hash, so that machines can be compared.
"""

import iwt
from golden import hashes
from golden.manifest import ARRAYS, FILES, REFUSED, encoded, restored, stream


def error_of(data):
    try:
        iwt.verify(data)
    except iwt.IwtError as error:
        return type(error).__name__
    return None


if __name__ == "__main__":
    iwt.select_backend("scalar")
    for name, entry in ARRAYS.items():
        array = iwt.decode(stream("arrays", name))
        assert hashes.of_samples(array) == entry["samples"], name
        print(name, hashes.of_bytes(encoded(array, entry["options"] | {"verify": False})))
    for name, entry in REFUSED.items():
        assert error_of(stream("refused", name)) == entry["error"], name
        print(name, "refused")
    for name, entry in FILES.items():
        digest = hashes.of_content if "content" in entry else hashes.of_bytes
        assert digest(restored(stream("files", name))) == entry.get("content", entry["bytes"]), name
        print(name, "restored")
