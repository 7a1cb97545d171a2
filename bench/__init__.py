"""Measures Spillway beside Redis and Valkey; see `./dev bench --help`."""
