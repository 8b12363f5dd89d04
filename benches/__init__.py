"""The benchmarks of pg_dql. Run them with `make bench`; README.md in this folder has the method."""
