from . import actuarial as actuarial
from ._version import __version__ as __version__
from .errors import InputError as InputError
from .errors import RunError as RunError
