"""`wasmtrail report`"""

from __future__ import annotations

import os
from argparse import Namespace
from contextlib import closing

from wasmtrail.report.folder import ResultFolder
from wasmtrail.report.terminal import escape


def command(arguments: Namespace) -> int:
    with closing(ResultFolder.open(arguments.folder)) as folder:
        names = folder.write_reports()
    for name in names:
        print(escape(f"wrote {os.path.join(arguments.folder, name)}"))
    return 0
