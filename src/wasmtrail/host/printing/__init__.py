"""Printing that makes no paths."""

from __future__ import annotations

from collections.abc import Mapping

from wasmtrail.frontend.module import Module
from wasmtrail.host.guest import HostFunction


def overrides(module: Module) -> Mapping[int, HostFunction]:
    return {}
