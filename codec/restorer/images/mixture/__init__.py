"""mixture.md. A whole wavefront is worked on at once: arrays have a row for each of its samples."""
