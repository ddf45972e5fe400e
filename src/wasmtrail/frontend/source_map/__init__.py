"""Function names, files and lines, from names and DWARF."""

from wasmtrail.frontend.source_map.mapping import SourceMap

__all__ = ["SourceMap"]
