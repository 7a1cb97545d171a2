"""Runs real client libraries and job frameworks; see `./dev clients --help`."""
