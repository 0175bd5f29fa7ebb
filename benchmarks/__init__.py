"""Speed as a ratio to a peer in the same run, on one thread each. Run `python run.py bench`."""
