"""`python -m sparsescope` is the `sparsescope` command."""

from .daemon.cli import main

raise SystemExit(main())
