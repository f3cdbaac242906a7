"""Restores the golden archives and does nothing else, as the program that is measured."""

import sys

import iwt
from golden.manifest import GROUPS, TREE, check, error_of, is_slow, stream
from iwt import legacy
from iwt.basics import thread_pool
from iwt.storage.names import CATALOGUE


def restore(group):
    if group == TREE.name:
        for catalogue in TREE.rglob(CATALOGUE):
            iwt.verify_tree(catalogue.parent, threads=1)
        return
    for name, entry in GROUPS[group].items():
        try:
            if "error" in entry:
                assert error_of(stream(group, name)) == entry["error"]
            elif iwt.backend_name() != "reference" or not is_slow(group, name):
                check(entry, stream(group, name))
        except (AssertionError, iwt.IwtError) as error:
            sys.exit(f"{group}/{name} does not give what its manifest says: {error!r}")


if __name__ == "__main__":
    # The machine's count of cores must not decide which branches are taken.
    thread_pool.usable_cores = lambda: 1
    # A file from release 1.0.0 is read back by the encoder's parsers, which are not to be counted.
    # Its content is checked all the same, against the manifest.
    legacy.has_content = lambda *_: True
    for group in sys.argv[1:] or [*GROUPS, TREE.name]:
        if group not in (*GROUPS, TREE.name):
            sys.exit(f"there is no golden group {group}")
        restore(group)
