"""The Python API, which joins files, genetics and the graph.

`Collection` has every public method. A question is put to one `Revision`, and a change goes through `Access`;
each other module does one job for them.
"""

from .collection import Collection
from .database import Database
from .identifying import Identification
from .importing import ImportResult

__all__ = ["Collection", "Database", "Identification", "ImportResult"]
