"""Plot style, exhibits, provenance and the build."""
