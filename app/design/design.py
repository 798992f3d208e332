"""The design as a whole: its parts, once they are known to fit together."""

import json
from typing import Any, Self

from pydantic import ConfigDict, ValidationError

from app.design.faults import design_faults, plan_faults
from app.design.parts import Parts
from app.errors import Fault, Invalid
from app.models import read_stored


class Design(Parts):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "first",
                    "arms": ["control", "treatment"],
                    "outcome": {"kind": "binary"},
                    "max_patients": 200,
                    "allocation": {"kind": "permuted_blocks"},
                }
            ]
        }
    )

    def check(self) -> None:
        self.refuse(design_faults(self))
        self.refuse(plan_faults(self))

    def amended(self, **fields: object) -> Self:
        """Return a copy with these fields. Raise `Invalid` for each fault that they bring."""
        document = self.model_dump(mode="json") | fields
        faults = self._faults_of(document)
        if faults:
            # A stored design may fail a check that a later release added. That blocks no amendment.
            known = self._faults_of(self.model_dump(mode="json"))
            if brought := [fault for fault in faults if fault not in known]:
                raise Invalid.of(brought)
        return read_stored(type(self), json.dumps(document))

    @classmethod
    def _faults_of(cls, document: dict[str, Any]) -> list[Fault]:
        try:
            cls.model_validate(document)
        except ValidationError as error:
            return Invalid.from_validation(error.errors(), document).faults
        return []
