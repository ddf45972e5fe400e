"""The command line, with two more checks that are added as the manual says: a class and rows."""

import sys

from wasmtrail.catalog.checks import CHECKS, CheckRow
from wasmtrail.catalog.finding_kinds import FINDING_KINDS, FindingKind
from wasmtrail.guest import Check, Failure, HostFunction


class BannedCalls(Check):
    def overrides(self, module):
        banned = (index for index, name in module.named_functions() if name == "gets")
        return {index: HostFunction(module.functions[index], report) for index in banned}


def report(guest, arguments):
    raise Failure("banned-call", "gets was called")


class ErrorCodes(Check):
    def finish(self, guest, results):
        if results and guest.decide(guest.equal(results[0], 42)):
            raise Failure("error-code", "the entry returned 42")


if __name__ == "__main__":
    FINDING_KINDS.append(FindingKind("banned-call", "A banned function can be called"))
    FINDING_KINDS.append(FindingKind("error-code", "The entry can return an error"))
    CHECKS.append(CheckRow("banned-calls", "__main__.BannedCalls", "calls of banned functions"))
    CHECKS.append(CheckRow("error-codes", "__main__.ErrorCodes", "error codes"))

    from wasmtrail.cli import main

    sys.exit(main())
