from tests.engine.conftest import engine, private_code_cache

__all__ = ["engine", "private_code_cache"]
