"""Speed, as ratios within one run. No benchmark uses Gurobi."""
