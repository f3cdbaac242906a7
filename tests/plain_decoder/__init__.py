"""A slow decoder of images, in the order of docs/format/ and with nothing from iwt.

It takes tables from the document itself, and reads the weight files as data.
`log` collects what is read.
"""
