"""The fitted models that several jobs use."""

import heston_xl as hx

SPX_2019 = hx.Heston(0.1724, 0.1954, 3.6214, 0.9701, -0.8016)
