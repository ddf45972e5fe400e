"""The exact search of the execution tree: the branches that wait, and which goes next."""
