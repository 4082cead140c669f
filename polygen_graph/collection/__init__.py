"""The Python API, which joins files, genetics and the graph.

`Collection` is built in layers, each adding one kind of work: `Stored` (one revision at a time), `Pedigree`
(questions for the graph), `Evidence` (questions for the models), `Results` (what is exported), `Deciding`,
and last the imports and scorings.
"""

from .changes import Collection
from .database import Database
from .importing import ImportResult

__all__ = ["Collection", "Database", "ImportResult"]
