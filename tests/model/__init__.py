"""What the seeded and the concurrent tests are built from: random data, plain models of it, and threads."""
