"""Old paths of modules that released notebooks import. People copy notebooks, so these stay."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "beamfront.report.bounds": "beamfront.ledger.bounds",
    "beamfront.report.ledger": "beamfront.ledger.rule",
    "beamfront.report.locations": "beamfront.locations",
    "beamfront.report.parameters": "beamfront.parameters",
    "beamfront.report.record": "beamfront.ledger.record",
    "beamfront.report.replication": "beamfront.ledger.replication",
    "beamfront.report.workbench": "beamfront.ledger.workbench",
}


class Forwarder:
    """An import hook that answers an old path with the module itself, not with a copy."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
