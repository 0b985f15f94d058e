"""The manual's studies show what their stored measurements hold."""

import second_bit
from safetensors.numpy import load_file
from support import ROOT


def test_the_second_bits_table():
    page = (ROOT / "docs/feedback-study.md").read_text("utf-8")
    assert second_bit.table(load_file(second_bit.STORED)) in page
