"""report.html: one file that needs no network, and reads well without its script."""

from wasmtrail.report.page.layout import render_page

__all__ = ["render_page"]
