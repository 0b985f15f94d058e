"""The manual's studies show what their stored measurements hold."""

import second_bit
import station_choice
from safetensors.numpy import load_file
from support import ROOT


def test_the_second_bits_table():
    page = (ROOT / "docs/feedback-study.md").read_text("utf-8")
    assert second_bit.table(load_file(second_bit.STORED)) in page


def test_the_table_of_choosing_stations():
    table, _ = station_choice.report(load_file(station_choice.STORED)).split("\n\n")
    assert table in (ROOT / "docs/guides/choose-stations.md").read_text("utf-8")
