"""Early exercise: the smallest solution that stays above the payoff."""
