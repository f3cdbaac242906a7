"""Who may read and write a file, and the nearest narrower rule where that cannot be said."""

import struct
from functools import reduce
from operator import and_
from typing import NamedTuple

from iwt.storage.status import ACL, FileStatus

_VERSION = struct.pack("<I", 2)
_ENTRY = struct.Struct("<HHI")
_OWNER, _USER, _OWN_GROUP, _GROUP, _MASK, _OTHERS = (1 << n for n in range(6))
_NOBODY = 0xFFFFFFFF


class _Entry(NamedTuple):
    tag: int
    rights: int
    id: int = _NOBODY


class Access:
    """A POSIX ACL as Linux lays it out. Plain permissions are one with three entries."""

    def __init__(self, entries: list[_Entry]) -> None:
        self._entries = entries

    @classmethod
    def of(cls, status: FileStatus) -> "Access":
        mode, packed = status.mode, dict(status.attributes).get(ACL)
        owner, group, others = mode >> 6 & 7, mode >> 3 & 7, mode & 7
        if packed is not None:
            if packed.startswith(_VERSION) and len(packed) % _ENTRY.size == len(_VERSION):
                listed = list(map(_Entry._make, _ENTRY.iter_unpack(packed[len(_VERSION) :])))
                if {_OWNER, _OWN_GROUP, _OTHERS} <= {entry.tag for entry in listed}:
                    return cls(listed)
            group = others = 0  # it is not known whom the list denied
        return cls([_Entry(_OWNER, owner), _Entry(_OWN_GROUP, group), _Entry(_OTHERS, others)])

    def _least(self, *tags: int) -> int:
        return reduce(and_, (entry.rights for entry in self._entries if entry.tag in tags), 7)

    def _effective(self, *tags: int) -> int:
        present = any(entry.tag in tags for entry in self._entries)
        return self._least(*tags, _MASK) if present else 7

    @property
    def packed(self) -> bytes | None:
        """None if permissions say it all."""
        listed = b"".join(_ENTRY.pack(*entry) for entry in self._entries)
        return _VERSION + listed if len(self._entries) > 3 else None

    @property
    def permissions(self) -> int:
        """As a file with this list shows them: the mask stands in the group's place."""
        masked = any(entry.tag == _MASK for entry in self._entries)
        group = self._least(_MASK if masked else _OWN_GROUP)
        return self._least(_OWNER) << 6 | group << 3 | self._least(_OTHERS)

    @property
    def permissions_alone(self) -> int:
        """For a file without the list. Those whom it named then count as group or others."""
        others = self._least(_OTHERS) & self._effective(_USER, _GROUP)
        return self._least(_OWNER) << 6 | self._effective(_OWN_GROUP, _USER) << 3 | others

    def for_another_group(self) -> "Access":
        """Members of the new group may have been others, and those of the old one now are."""
        least = {
            _OWN_GROUP: self._least(_OWN_GROUP, _GROUP, _OTHERS),
            _OTHERS: self._least(_OTHERS) & self._effective(_OWN_GROUP),
        }
        return Access([e._replace(rights=least.get(e.tag, e.rights)) for e in self._entries])

    def granting_owner(self, rights: int) -> "Access":
        return Access(
            [e._replace(rights=e.rights | rights * (e.tag == _OWNER)) for e in self._entries]
        )
