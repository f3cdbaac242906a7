"""Turns the paths that a command names into tasks for the runner."""
