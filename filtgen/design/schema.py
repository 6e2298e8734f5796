"""The JSON Schema of a spec, for completion in editors. It describes the usual spelling of each key."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from filtgen.design.families import FAMILIES
from filtgen.design.tunable.families import tunable_keys
from filtgen.spec.keys import Keys
from filtgen.spec.parameters import NAME_PATTERN, REFERENCE_SCHEMA, ParameterKeys
from filtgen.spec.toplevel import SpecKeys

_FILTERS = {"$ref": "#/$defs/Filters"}
_PARAMETERS = {
    "type": ["object", "null"],
    "propertyNames": {"pattern": f"^{NAME_PATTERN}$"},
    "additionalProperties": {"$ref": f"#/$defs/{ParameterKeys.__name__}"},
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        inner = self.generate_inner(schema["schema"])
        default = schema.get("default")
        return inner | {"default": default} if isinstance(default, str | int) else inner

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        """A single value stands for a list of one."""
        item = self.generate_inner(schema["items_schema"][0])
        return {"anyOf": [{"type": "array", "items": item}, item]}


def json_schema() -> dict[str, Any]:
    """The schema, in draft 2020-12."""
    models: list[type[Keys]] = [SpecKeys, ParameterKeys, *FAMILIES.values()]
    _, generated = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    definitions: dict[str, Any] = generated["$defs"]
    for definition in definitions.values():
        for field in definition.get("properties", {}).values():
            if field.pop("x-filters", False):
                field.update(_FILTERS)
            if field.pop("x-parameters", False):
                field.update(_PARAMETERS)
    for name, family in FAMILIES.items():
        properties = definitions[family.__name__]["properties"]
        for key in tunable_keys(name):
            wording = {
                part: properties[key].pop(part)
                for part in ("description", "default")
                if part in properties[key]
            }
            properties[key] = {"anyOf": [properties[key], REFERENCE_SCHEMA], **wording}
    definitions["Filters"] = {
        "anyOf": [{"$ref": "#/$defs/Filter"}, {"type": "array", "items": _FILTERS, "minItems": 1}]
    }
    definitions["Filter"] = {
        "type": "object",
        "required": ["type"],
        "properties": {
            "type": {
                "description": "The filter's family",
                "oneOf": [
                    {"const": name, "description": family.__doc__} for name, family in FAMILIES.items()
                ],
            }
        },
        "allOf": [
            {
                "if": {"required": ["type"], "properties": {"type": {"const": name}}},
                "then": {"$ref": f"#/$defs/{family.__name__}"},
            }
            for name, family in FAMILIES.items()
        ],
    }
    root = definitions.pop(SpecKeys.__name__) | {"title": "filtgen spec"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}
