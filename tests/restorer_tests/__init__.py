"""Tests of the plain restorer."""
