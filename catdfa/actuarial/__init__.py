"""Distributions, aggregate loss, ruin, credibility and risk measures; usable alone.

scipy's frozen distributions work wherever a distribution is asked for, and ours look like them.
The public names are those in ``__init__.pyi``; each is imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
