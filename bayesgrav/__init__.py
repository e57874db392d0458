"""From a gravity anomaly to a buried body, with an uncertainty that you can defend.

The names in ``__init__.pyi`` are the public API, and each is imported on first use. The folders
beneath this package are private.
"""

import lazy_loader

from ._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
