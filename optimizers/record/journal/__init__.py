"""The journal: a study on disk, as append-only lines of JSON."""
