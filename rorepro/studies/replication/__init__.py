"""The experiments of the thesis on fresh data sets, and a verdict on each claim."""
