"""How a table is grouped and laid out, in the terminal and in a report."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FEW

from hetnet_agents import benchmark
from hetnet_agents.reports.markup import as_csv, as_latex, as_markdown
from hetnet_agents.reports.result_tables import benchmark_tables
from hetnet_agents.reports.table import Column, Table, Value
from hetnet_agents.reports.text_layout import WIDTH, as_text

GROUPS = {
    "Naive rules": {"random"},
    "The paper's rules": {"bdt", "greedy^"},
    "Tuned rules": {"fractional^"},
    "Trained agents": {"learned"},
    "Yours": {"priced", "adaptive"},
    "Those that see everything": {"wmmse*"},
}

pytestmark = pytest.mark.filterwarnings("ignore:a shipped agent plays outside")


@pytest.fixture(scope="module")
def result():
    policies = {name: name for name in ("wmmse", "learned", "fractional", "random", "greedy")}
    policies |= dict.fromkeys(("priced", "adaptive"), lambda seen: seen.power_w / 2)
    return benchmark("congested", policies, episodes=3, progress=False, **FEW)


def test_a_long_table_is_grouped_by_what_the_policies_are_and_not_by_their_names(result):
    first_table = str(result).split("\n\n")[1]
    found = {}
    for part in re.split(r"^-- ", first_table, flags=re.MULTILINE)[1:]:
        heading, *rows = part.splitlines()
        found[heading.rstrip("- ")] = {row.split()[0] for row in rows}
    assert found == GROUPS and list(found) == list(GROUPS)


def test_a_report_has_the_same_groups_but_its_csv_only_the_policies(result):
    table = benchmark_tables(result.to_dict())["utility"]
    for text in (as_latex(table, "label"), as_markdown(table)):
        assert text.index("Tuned rules") < text.rindex("fractional") < text.index("Trained agents")
    assert len(as_csv(table).splitlines()) == 1 + len(result.episodes)


def test_a_short_table_is_one_ranking():
    assert "rules" not in str(benchmark("paper", ["greedy"], episodes=2, progress=False, **FEW))


@settings(max_examples=25)
@given(st.lists(st.integers(1, 99_999), min_size=1, max_size=14, unique=True), st.integers(1, 90))
def test_any_table_fits_the_terminal_and_loses_no_cell(means, name_length):
    columns = [Column("heading", [Value(mean, mean - 1, mean + 1)]) for mean in means]
    text = as_text(Table("policy", ["x" * name_length], columns))
    assert max(map(len, text.splitlines())) <= WIDTH
    assert [int(mean) for mean in re.findall(r"(\d+)\u00b11", text)] == means
