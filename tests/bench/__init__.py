"""Tests of how the benchmark presents its results. They measure nothing."""
