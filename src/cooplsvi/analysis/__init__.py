"""Envelopes, fits, intervals and the verdict rule. Nothing here knows the paper."""
