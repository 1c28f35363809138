"""Tests of the checker itself. They are chosen and reported like claims, but say nothing about the paper."""
