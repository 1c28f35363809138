"""`cooplsvi tune`: finds the bonus scale c and the sync threshold S that suit one MDP."""
