"""The imports through which a harness makes inputs, assumptions and assertions.

Each tool's are one table, which maps them onto the operations in `operations.py`.
"""
