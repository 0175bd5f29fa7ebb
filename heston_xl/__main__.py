"""`python -m heston_xl` is the `heston-xl` command."""

from heston_xl.cli.main import main

raise SystemExit(main())
