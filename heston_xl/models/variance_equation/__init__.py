"""European options where Heston's moment equation gains terms in √v, as it does for a quanto and for a random rate."""
