"""Feasible sets, uncertainty sets, distributions and the formulations of the thesis."""
