"""The serializer "iwt" for Zarr's format 3, where a compressor would not see a chunk's shape."""

import asyncio
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer, NDBuffer
from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.registry import register_codec

from iwt.basics.samples import in_byte_order
from iwt.numcodecs import Iwt

__all__ = ["IwtCodec"]


@dataclass(frozen=True, kw_only=True)
class IwtCodec(ArrayBytesCodec):
    """Codes each chunk as `iwt.numcodecs.Iwt` does, in C order and little-endian."""

    is_fixed_size = False

    effort: str = "normal"
    verify: bool = True

    def __post_init__(self) -> None:
        self._codec()  # refuses a bad option before any array is made

    def _codec(self) -> Iwt:
        return Iwt(**asdict(self))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": Iwt.codec_id, "configuration": asdict(self)}

    async def _encode_single(self, chunk: NDBuffer, spec: ArraySpec) -> Buffer:
        array = chunk.as_numpy_array()
        array = array if array.dtype.hasobject else _little_endian(array)
        data = await asyncio.to_thread(self._codec().encode, array.copy(order="C"))
        return spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, data: Buffer, spec: ArraySpec) -> NDBuffer:
        items = await asyncio.to_thread(self._codec().decode, data.as_numpy_array())
        array = items.view(spec.dtype.to_native_dtype().newbyteorder("<")).reshape(spec.shape)
        return spec.prototype.nd_buffer.from_numpy_array(array)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the samples")  # as Zarr asks of compressors


def _little_endian(array: NDArray[Any]) -> NDArray[Any]:
    if not array.dtype.names:
        return in_byte_order(array, "<")
    ordered = np.zeros(array.shape, array.dtype.newbyteorder("<"))
    for name in array.dtype.names:  # whose orders may differ
        ordered[name] = _little_endian(array[name])
    return ordered


register_codec(Iwt.codec_id, IwtCodec)
