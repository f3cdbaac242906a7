"""The scans of JPEG (ITU-T T.81) and of lossless JPEG-LS (T.87)."""
