"""Budgets, Monte Carlo, convolution, decision rules, compliance and risk."""
