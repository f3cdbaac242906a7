"""A module for each public call."""
