"""Which bridge decks to maintain or replace, when, and what a budget buys.

`__init__.pyi` lists the public names. Each is imported on first use, for a quick start.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
