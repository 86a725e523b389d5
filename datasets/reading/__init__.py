"""Input files to typed rows: `survey` looks at a file once, and `read_piece` parses one part of it.

A file is unwrapped (`contents`) and opened as sheets (`formats`), whose headers are matched to fields (`guessing`).
A piece is loaded as cells, rid of what is not data (`non_data_rows`), and parsed field by field (`fields`).
"""

from .pieces import Piece, load_once, read_piece, row_texts
from .sheet import MemoryStash, Stash
from .surveying import survey

__all__ = ["MemoryStash", "Piece", "Stash", "load_once", "read_piece", "row_texts", "survey"]
