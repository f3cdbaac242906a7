"""Codes the levels of a part. The kernels take each in one call."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from iwt.basics import backend, fields
from iwt.basics.planes import Plane, Size
from iwt.coders.mixture.bands import code_band
from iwt.coders.mixture.model import BANDS, KINDS, MAX_REFERENCES, OUTPUTS, Design, Model
from iwt.coders.mixture.network import MASTER_BITS, Network
from iwt.coders.mixture.sites import sites_of
from iwt.coders.mixture.taps import (
    QUICK,
    THOROUGH,
    changed,
    fit_changes,
    is_fitted,
    pack_taps,
    read_taps,
)
from iwt.coders.mixture.workspace import Link, band_size, walk_level
from iwt.coders.streams import Decoders, Encoders

_MAX_TAPS, _MAX_SITES = 112, 256


class LevelCoder:
    """Its networks go on learning from level to level. Grids are (planes, rows, columns)."""

    def __init__(self, model: Model, links: Sequence[Link]) -> None:
        self._model, self._links = model, links
        self._networks = cache(lambda kind: Network(model, kind))
        self._link_table, self._usual_taps = _tables(model, tuple(links))
        self._state = _first_state(model).copy()
        self._updates = np.zeros(len(KINDS), np.int32)

    def encode(self, grids: Plane, level: int) -> bytes:
        design, size = self._model.design, grids.shape[1:]
        taps = self._usual_taps
        written = [pack_taps(None)] * (len(grids) * len(_bands_in(size)))
        if is_fitted(band_size(size, BANDS[0])) or is_fitted(band_size(size, BANDS[1])):
            taps = taps.copy()
            for number, band in enumerate(walk_level(grids, self._links, level, design, False)):
                usual = self._model.taps[band.kind]
                changes = fit_changes(band, usual, THOROUGH if design.is_thorough else QUICK)
                if changes is not None:
                    written[number] = pack_taps(changes)
                    own = changed(band.sites, usual, changes)
                    taps[band.plane, band.number, : len(own)] = own
        out = Encoders(_stream_count(grids.size))
        self._code(out, grids, level, taps)
        return fields.blob(b"".join(written)) + out.finish()

    def decode(self, layer: bytes, grids: Plane, level: int) -> None:
        """Fill all but the coarse band of each grid."""
        reader, bands = fields.FieldReader(layer), _bands_in(grids.shape[1:])
        written, taps = reader.blob("the taps"), self._usual_taps
        if written != pack_taps(None) * (len(grids) * len(bands)):
            listed, taps = fields.FieldReader(written), taps.copy()
            for plane, link in enumerate(self._links):
                for band in bands:
                    usual = self._model.taps[KINDS.index((len(link.references), band))]
                    sites = sites_of(self._model.design, len(link.references), band)
                    taps[plane, band, : len(usual)] = read_taps(listed, sites, usual)
            listed.finish("the taps")
        self._code(Decoders(reader.rest(), raw_bits=False), grids, level, taps)

    def _code(self, coders: Encoders | Decoders, grids: Plane, level: int, taps: Plane) -> None:
        design, decoding = self._model.design, isinstance(coders, Decoders)
        if coders.native:
            planes = grids.reshape(-1, grids.shape[2]), self._link_table, taps
            networks = *_design_tables(design), self._state, self._updates
            kernel = backend.native.mixture_level
            kernel(coders.native, decoding, level, *planes, design.counts, *networks)
            return
        for band in walk_level(grids, self._links, level, design, decoding):
            own = taps[band.plane, band.number, : design.taps(band.references)]
            code_band(coders, band, own, self._networks(band.kind))


def _stream_count(samples: int) -> int:
    """Fewer than sp25 takes, since the network, not the range coder, sets the pace."""
    return 16 if samples >= 1 << 16 else 4 if samples >= 1 << 12 else 1


def _bands_in(size: Size) -> list[int]:
    return [n for n, (row, column) in enumerate(BANDS) if size[0] > row and size[1] > column]


@lru_cache(8)
def _tables(model: Model, links: tuple[Link, ...]) -> tuple[Plane, Plane]:
    """The links as the kernels take them, and each band's usual taps."""
    table = np.zeros((len(links), 3 + MAX_REFERENCES), np.int32)
    for row, (maximum, references, subtracted) in zip(table, links, strict=True):
        row[: 3 + len(references)] = maximum, subtracted, len(references), *references
    return table, _taps_by_references(model)[table[:, 2]]


@lru_cache(4)
def _taps_by_references(model: Model) -> Plane:
    taps = [np.pad(each, (0, _MAX_TAPS - len(each))) for each in model.taps]
    return np.array(taps, np.int32).reshape(-1, len(BANDS), _MAX_TAPS)


@lru_cache(4)
def _first_state(model: Model) -> Plane:
    parts = (part for each in model.weights for part in (each << MASTER_BITS, 0 * each))
    return np.concatenate(list(parts)).astype(np.int32)


@lru_cache(4)
def _design_tables(design: Design) -> tuple[Plane, Plane]:
    sites = np.zeros((len(KINDS), _MAX_SITES, 4), np.int32)
    for row, kind in zip(sites, KINDS, strict=True):
        own = np.concatenate(sites_of(design, *kind))
        row[: len(own)] = own
    return np.array([[*design.hidden, OUTPUTS]], np.int32), sites
