"""Solvers and the meaning of their answers, the knapsack, and the parameter search."""
