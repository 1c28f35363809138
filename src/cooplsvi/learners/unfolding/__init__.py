"""Unfolds a sync rule into a decision tree, which can be compiled without changing what the rule means.

Python itself runs the rule, on `symbols` in place of the view's numbers, once for each way in which its
comparisons can come out (`tree`). The rule sees the world outside it only through `sealed` copies, so it
cannot depend on anything that changes. Whatever those two modules do not allow leaves the rule to Python.
"""
