"""The store: SQLite in the data folder, with one writer."""

from daq.store.database import StoreError
from daq.store.reader import Reader
from daq.store.writer import Store

__all__ = ["Reader", "Store", "StoreError"]
