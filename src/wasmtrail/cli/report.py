"""`wasmtrail report`"""

from __future__ import annotations

import os
from argparse import Namespace
from contextlib import closing

from wasmtrail.report.files import rewrite_reports
from wasmtrail.report.wording import escape
from wasmtrail.storage.folder import ResultFolder


def command(arguments: Namespace) -> int:
    with closing(ResultFolder.open(arguments.folder)) as folder:
        names = rewrite_reports(folder)
    for name in names:
        print(escape(f"wrote {os.path.join(arguments.folder, name)}"))
    return 0
