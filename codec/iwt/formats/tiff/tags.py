"""The tags and field types that iwt has to understand."""

from enum import IntEnum


class Tag(IntEnum):
    ImageWidth = 256
    ImageLength = 257
    BitsPerSample = 258
    Compression = 259
    Photometric = 262
    FillOrder = 266
    ImageDescription = 270
    StripOffsets = 273
    SamplesPerPixel = 277
    RowsPerStrip = 278
    StripByteCounts = 279
    XResolution = 282
    YResolution = 283
    PlanarConfiguration = 284
    T4Options = 292
    ResolutionUnit = 296
    Predictor = 317
    ColorMap = 320
    TileWidth = 322
    TileLength = 323
    TileOffsets = 324
    TileByteCounts = 325
    SubIFDs = 330
    ExtraSamples = 338
    SampleFormat = 339
    JPEGTables = 347
    JPEGOffset = 513
    JPEGLength = 514
    YCbCrSubSampling = 530
    XMP = 700
    ImageDepth = 32997
    MetaMorphPlanes = 33629
    IPTC = 33723
    Photoshop = 34377
    Exif = 34665
    ICC = 34675
    GPS = 34853
    Interoperability = 40965
    NoData = 42113


METADATA_POINTERS = (Tag.Exif, Tag.GPS, Tag.Interoperability)

NONE, LZW, DEFLATE, PACKBITS, OLD_DEFLATE, ZSTD = 1, 5, 8, 32773, 32946, 50000
OLD_JPEG, JPEG = 6, 7
FAX_SCHEMES = FAX_RUNS, GROUP_3, GROUP_4 = 2, 3, 4
PREDICTED_SCHEMES = (LZW, DEFLATE, OLD_DEFLATE, ZSTD)
SCHEMES = (NONE, PACKBITS, *FAX_SCHEMES, *PREDICTED_SCHEMES)
"""The values of Compression whose samples iwt reads, apart from lossless JPEG."""
NO_PREDICTOR, HORIZONTAL_PREDICTOR, FLOAT_PREDICTOR = 1, 2, 3
COMPLEX_FORMATS = 5, 6
"""Values of SampleFormat."""

SHORT, LONG, RATIONAL, IFD, LONG8, IFD8 = 3, 4, 5, 13, 16, 18
UNSIGNED_CODES = {1: "B", SHORT: "H", LONG: "I", IFD: "I", LONG8: "Q", IFD8: "Q"}
"""For `struct`, by field type."""
_TYPES_BY_SIZE = {1: (1, 2, 6, 7, 129), 2: (3, 8), 4: (4, 9, 11, 13), 8: (5, 10, 12, 16, 17, 18)}
TYPE_SIZES = {kind: size for size, kinds in _TYPES_BY_SIZE.items() for kind in kinds}
