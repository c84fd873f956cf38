"""geomech schema"""

import json

from geomech.cli import console


def command() -> None:
    """Print the JSON Schema of model files, for editors."""
    console.say(schema_text())


def schema_text() -> str:
    from geomech.model import Model

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | Model.model_json_schema(), indent=2)
