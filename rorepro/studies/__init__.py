"""Instances, simulation and the experiments of each chapter. They return DataFrames."""
