"""The catalogue: a history of the runs on one root of archives, which forgets nothing."""
