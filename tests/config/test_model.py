"""The base of validated options reads plain types as the scenario's settings are read."""

from typing import Literal

import numpy as np
import pytest
from pydantic import Field

from hetnet_env import InputError
from hetnet_env.config.model import Model
from hetnet_env.storage import write_file


class Options(Model):
    count: int = Field(1, ge=1)
    rate: float | None = None
    widths: tuple[int, ...] = ()
    method: Literal["two_step", "plain"] = "plain"


def test_plain_types_take_numpy_numbers_and_any_letter_case():
    given = {"count": np.int64(3), "rate": np.float32(0.5), "widths": [np.int8(2)], "method": " Two-Step"}
    options = Options.from_settings(given, "options")
    assert options.model_dump() == {"count": 3, "rate": 0.5, "widths": (2,), "method": "two_step"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"count": True}, "options: count: must be a number, not true"),
        ({"rate": False}, "rate: must be a number, not false"),
        ({"widths": [True]}, "widths: must be a number, not true"),
        ({"count": 0}, "count: must be greater than or equal to 1, not 0"),
        ({"method": "plane"}, "Did you mean 'plain'"),
        ({"cont": 2}, "unknown key 'cont'. Did you mean 'count'"),
    ],
)
def test_a_bad_option_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        Options.from_settings(settings, "options")


def test_options_are_read_from_a_file_that_errors_name(tmp_path):
    path = tmp_path / "options.toml"
    path.write_text("count = 4")
    assert Options.from_toml(path).count == 4
    path.write_text("count = 0")
    with pytest.raises(InputError, match=r"options\.toml: count"):
        Options.from_toml(str(path))


def test_a_taken_path_is_both_an_input_error_and_a_file_exists_error(tmp_path):
    path = tmp_path / "result"
    write_file(path, b"first")
    with pytest.raises(FileExistsError) as caught:
        write_file(path, b"second")
    assert isinstance(caught.value, InputError)
    assert str(caught.value) == f"{path} exists, and is never overwritten. Choose a new file name."
    assert path.read_bytes() == b"first"
