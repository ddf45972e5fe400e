"""WASI preview 1, modelled in memory. Nothing here touches the host's files or network."""
