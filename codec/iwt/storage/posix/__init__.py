"""The store of local files on Linux, macOS and the BSDs."""
