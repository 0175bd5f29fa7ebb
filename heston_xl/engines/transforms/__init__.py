"""Path-dependent products that have a formula: forward starts, geometric Asians and variance products."""
