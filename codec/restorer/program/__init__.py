"""The program around the format: files, trees, worker processes and messages."""
