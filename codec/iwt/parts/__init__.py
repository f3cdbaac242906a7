"""A part is some planes of a tile that are coded together. Each module here is one way to do it:

    def encode(planes: Sequence[Plane], part: Part) -> list[bytes]      # levels + 1 layers
    def decode(layers: Sequence[bytes], part: Part) -> list[Plane]

Given fewer layers, `decode` returns the planes halved once for each missing layer.
"""
