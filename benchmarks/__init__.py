"""Every figure in the manual. `python -m benchmarks [NAME ...]` prints them."""
