"""From files to validated, decoded modules."""
