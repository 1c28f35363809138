"""The theorems and communication bounds, tested by their exponents."""
