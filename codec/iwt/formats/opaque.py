"""Image formats that are told apart by their first bytes alone. All but JPEG-LS are only stored."""

import re
from functools import cache

SIGNATURES = {
    "jpeg-ls": rb"\xff\xd8\xff(?:\xf7|\xe8..SPIFF\0.{14}\x06)",
    "gif": rb"GIF8[79]a",
    "webp": rb"RIFF....WEBP",
    "jpeg-xl": rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n",
    "jpeg-2000": rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  \r\n\x87\n",
    "jpeg-xr": rb"II\xbc[\0\x01]",
    "avif": rb"\0\0..ftyp(?:avi[fs]|m[is]f1(?:....){1,6}avi[fs])",
    "heif": rb"\0\0..ftyp(?:hei[cxms]|hev[cxms]|m[is]f1)",
    "psd": rb"8BPS\0[\x01\x02]",
    "xcf": rb"gimp xcf ",
    "exr": rb"\x76\x2f\x31\x01",
    "radiance": rb"#\?(?:RADIANCE|RGBE)",
    "qoi": rb"qoif.{8}[\x03\x04][\0\x01]",
    "dds": rb"DDS \x7c\0\0\0",
    "ktx": rb"\xabKTX (?:11|20)\xbb",
    "cineon": rb"\x80\x2a\x5f\xd7",
    "ico": rb"\0\0\x01\0[^\0]\0...\0[\0\x01]\0",
    "icns": rb"icns\0",
    "pcx": rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]",
    "sgi": rb"\x01\xda[\0\x01][\x01\x02]",
    "sun-raster": rb"\x59\xa6\x6a\x95",
    "mng": rb"[\x8a\x8b][MJ]NG\r\n\x1a\n",
    "jbig2": rb"\x97JB2\r\n\x1a\n",
    "bpg": rb"BPG\xfb",
    "cr2": rb"II\*\0....CR\x02\0",
    "cr3": rb"\0\0..ftypcrx ",
    "crw": rb"II\x1a\0\0\0HEAPCCDR",
    "mrw": rb"\0MRM",
    "orf": rb"IIR[OS]\x08\0|MMOR\0\0",
    "raf": rb"FUJIFILMCCD-RAW",
    "rw2": rb"IIU\0",
    "x3f": rb"FOVb",
    "czi": rb"ZISRAWFILE",
    "nd2": rb"\xda\xce\xbe\x0a",
    "lif": rb"p\0\0\0....\*....<\0L\0M\0S\0",
    "nrrd": rb"NRRD000\d",
    "xisf": rb"XISF0100",
    "flif": rb"FLIF[1-6A-Fa-f][0-2]",
    "djvu": rb"AT&TFORM",
    "ilbm": rb"FORM....(?:ILBM|PBM )",
    "xbm": rb"#define \w+_width \d+\s+#define \w+_height \d",
    "dcx": rb"\xb1\x68\xde\x3a",
    "nifti-header": rb"(?:\x5c\x01\0\0|\0\0\x01\x5c).{340}ni1\0|....ni2\0\r\n\x1a\n",
    "xpm": rb"/\* XPM \*/",
    "blp": rb"BLP[12][\0\x01]\0\0\0",
    "cur": rb"\0\0\x02\0[^\0]\0...\0.{8}..\0\0",
    "dib": rb"(?:\x0c\0\0\0....|[\x28\x34\x38\x40\x6c\x7c]\0\0\0..\0\0..(?:\0\0|\xff\xff))"
    rb"\x01\0[\x01\x04\x08\x10\x18\x20]\0",
    "fli": rb"....[\x11\x12]\xaf.{6}[\0\x08]\0[\0\x03]\0",
    "ftex": rb"FTEX.\0\0\0",
    "gbr": rb"\0\0..\0\0\0\x02.{8}\0\0\0[\x01\x04]GIMP",
    "mcidas": rb"\0{7}\x04.{32}\0\0\0[\x01\x02\x04].{8}\0\0\0[^\0]",
    "msp": rb"(?:DanM|LinS).{22}\0{6}",
    "pixar": rb"\x80\xe8\0\0.{420}\x0e\0",
    # Floats in either byte order: one slice, of kind 1, after a header of 1024 bytes or more.
    "spider": rb"\0\0\x80\x3f.{12}\0\0\x80\x3f.{64}\0..[\x44-\x48]"
    rb"|\x3f\x80\0\0.{12}\x3f\x80\0\0.{64}[\x44-\x48]..\0",
}
"""How each format starts. The first that fits is taken."""


@cache
def _any_signature() -> re.Pattern[bytes]:
    """One group for each format. Most files fit none, and one match tells that soonest."""
    return re.compile(b"|".join(b"(%s)" % start for start in SIGNATURES.values()), re.S)


def identify(head: bytes) -> str | None:
    found = _any_signature().match(head)
    return list(SIGNATURES)[found.lastindex - 1] if found and found.lastindex else None
