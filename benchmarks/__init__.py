"""Benchmarks: the product beside a peer, on the same instances, in the same run."""
