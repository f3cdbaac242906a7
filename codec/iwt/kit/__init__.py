"""The kit: all that it takes to restore an archive when iwt is no longer at hand."""
