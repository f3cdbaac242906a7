"""A part is some planes of a tile that are coded together.

`ways` chooses, with the help of `survey`, among `wavelet`, `mixture`, `embedded`, `graphics` and
`plain`. Each of those has

    def encode(planes: Sequence[Plane], part: Part) -> list[bytes]      # levels + 1 layers
    def decode(layers: Sequence[bytes], part: Part) -> list[Plane]

`graphics.encode` takes the insets too. Given fewer layers, `decode` returns smaller planes, as a
rule halved once for each missing layer; the tile brings them to the size that is wanted.
"""
