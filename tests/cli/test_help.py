import re
import shlex

import pytest
from typer.main import get_command

from hetnet_agents.cli import app

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example_that_it_accepts(name, hetnet):
    examples = re.findall(rf"Example: hetnet {name} (.*?)\n\n", hetnet(name, "--help").out, re.DOTALL)
    assert examples
    for example in examples:
        COMMANDS[name].make_context(name, shlex.split(example))  # an unknown flag or a bad value raises
