"""Figures, the page and the terminal summary. Nothing here computes a statistic."""
