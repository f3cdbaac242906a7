"""Finds the files of a run, and works through them."""
