"""Finite MDPs: the paper's definitions, exact planning, instance families and files.

Axes are written H (steps), X (states), A (actions), d (features) and M (agents).
"""
