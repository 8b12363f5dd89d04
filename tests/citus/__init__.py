"""Tests of a distributed graph. They need Citus, so only `make test-citus` runs them."""
