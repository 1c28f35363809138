"""The paper's three algorithms, each as a plain reference and on a compiled path.

"Parallel" names Algorithms 1 and 3, whose agents each act in an MDP of their own. "Joint" names
Algorithm 2, whose agents act together in one MDP. The ridge parameter is the theorems' λ = 1 throughout.
"""
