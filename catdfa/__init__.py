"""Dynamic financial analysis for property catastrophe reinsurers.

The public names are those in ``__init__.pyi`` and in ``catdfa.actuarial``; each is imported on
first use. All other modules are internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
