"""Restores iwt's archives with nothing but Python's standard library and NumPy.

It is written from the format's specification alone, and shares no code with iwt. It is meant to be
read beside that text: each module names its page. Start it with `python restore.py ARCHIVE OUT`.
"""
