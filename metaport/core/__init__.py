"""The four contracts, the search loop, hooks and the registry. Imports nothing else here."""

from metaport.core import moved

moved.keep_importable()
