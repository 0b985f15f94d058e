"""`hetnet report`: its numbers against the stored ones, and its files against a journal's rules."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy import stats
from support import FEW, ROOT, csv_rows

from hetnet_agents import benchmark, load_result, suite, sweep
from hetnet_agents.cli import main
from hetnet_agents.cli.report_contents import build_report
from hetnet_agents.reports.drawing import print_styles
from hetnet_agents.reports.escaping import latex_text
from hetnet_agents.reports.labels import along_axis
from hetnet_agents.reports.method import result_method
from hetnet_agents.reports.report_charts import distribution_charts
from hetnet_agents.reports.result_tables import benchmark_tables
from hetnet_agents.training.config import build_config
from hetnet_agents.training.run_folder import create_run
from hetnet_env import InputError, load_scenario

NAME = "a_b & 50% $x$"
QUIET = {"episodes": 6, "progress": False}


def curves(chart):
    return {curve.policy: curve for curve in chart.panels[0].curves}


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    result = benchmark("congested", {NAME: "waterfilling", "=[1]|\\": "greedy"}, **QUIET, **FEW)
    result.save(folder / "My Result", plot=False)
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(folder / "My Result"), "--out", str(folder / "out")])
    return result, folder / "out"


def test_every_format_has_the_results_numbers_and_names(reported):
    result, out = reported
    utility = result.episodes[NAME]["utility"]
    expected = [utility.mean(), *stats.ttest_1samp(utility, 0).confidence_interval()]
    rows = {row["Policy"]: row for row in csv_rows(out / "my-result_utility.csv")}
    assert_allclose([float(rows[NAME]["Utility" + end]) for end in ("", " low", " high")], expected)
    assert "'=[1]|\\^" in rows
    patterns = {
        "md": r"\| a\\_b \\& 50% \\\$x\\\$ \| (\S+) \u00b1 (\S+) \|",
        "tex": re.escape(r"a\_\allowbreak{}b \& 50\% $\$$x$\$$") + r" & (\S+) \$\\pm\$ (\S+) &",
    }
    for ending, pattern in patterns.items():
        mean, margin = re.search(pattern, (out / f"my-result_utility.{ending}").read_text("utf-8")).groups()
        assert [mean, margin] == [f"{x:.{len(mean) - 2}f}" for x in (expected[0], expected[2] - expected[0])]


def test_figures_fit_a_column_and_embed_no_type_3_font(reported):
    figures = sorted(reported[1].glob("*_cdf-*.pdf"))
    assert len(figures) == 3
    for figure in figures:
        data = figure.read_bytes()
        assert b"/Type3" not in data and b"/FontFile2" in data
        assert b"/MediaBox [ 0 0 252 " in data  # points
        with Image.open(figure.with_suffix(".png")) as picture:
            assert picture.width == 1050
    looks = print_styles(map(str, range(20))).values()
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 20


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_compiles_it_with_any_letter(reported):
    out = shutil.copytree(reported[1], "copy")
    with pytest.warns(UserWarning, match="Unicode numbers"):
        letters = latex_text(" ".join(map(chr, [*range(0x250), *range(0x391, 0x3CA), 0x4E2D])))
    Path(out, "my-result_method.tex").write_text(letters, "utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "report"], cwd=out, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_cdf_is_the_share_of_ues_at_or_under_each_value():
    result = benchmark("bursty", ["greedy"], **QUIET, n_ues=9)
    charts = distribution_charts(result.to_dict(), result.ues)
    for title, key in {"rate": "rate_mbps", "sinr": "sinr_db", "power": "power_w"}.items():
        values = result.ues["greedy"][key]
        values = values[~np.isnan(values)]
        x = curves(charts[f"cdf-{title}"])["greedy"].x
        share = curves(charts[f"cdf-{title}"])["greedy"].y
        assert np.all(np.mean(values < x[:, None], axis=1) <= share + 1e-9)
        assert np.all(np.mean(values <= x[:, None], axis=1) >= share - 1e-9)


def test_the_upper_bound_has_a_row_only_where_it_has_a_figure(reported):
    tables = dict(benchmark_tables(reported[0].to_dict() | {"upper_bound": {"mean": 0.99}}))
    assert tables["utility"].row_names[0] == "upper bound"
    assert tables["utility"].row(0)[0].mean == 0.99
    assert len(tables["radio"].row_names) == 3


def test_the_lead_over_the_best_rule_is_not_shown_again_when_that_is_bdt():
    result = benchmark("paper", ["learned"], **QUIET, **FEW)
    assert "best" not in str(result) + str(dict(benchmark_tables(result.to_dict()))["utility"])


def test_long_swept_values_keep_places_of_their_own():
    points = [{"at": {"sites_file": f"data/cities/{city}/all_sites.csv"}} for city in ("oslo", "rome")]
    assert len(set(along_axis(points, "sites_file")[1])) == 2


def test_a_sweep_has_a_curve_for_each_value_of_its_second_setting(monkeypatch):
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    swept = sweep("paper", ["learned"], over={"n_ues": [4, 2], "n_links": [2, 1]}, out="swept", **QUIET)
    parts = build_report([Path("swept")]).parts
    curve = curves(parts["swept_sweep-rate-1"])["learned"]
    assert curve.x == [2, 4]
    expected = [swept.points[n_ues, 2].episodes["learned"]["steady_rate_mbps"].mean() for n_ues in curve.x]
    assert_allclose(curve.y[:, 0], expected)
    assert np.isnan(curves(parts["swept_sweep-rate-2"])["learned"].y).all()  # it cannot play one link
    assert "learned is left out" in parts["swept_rate-2"].caption
    assert "4 or 2 UEs" in parts["swept_method"] and "2 or 1 uplink" in parts["swept_method"]


@pytest.mark.parametrize(
    ("scenario", "settings", "said", "unsaid"),
    [
        ("paper", {"n_picos": 1}, ["1 picocell, 3 relays", "fixed for an episode", "defaults. "], ["range"]),
        ("paper", {"backhaul_scale": (0.1, 1), "activity": 0.5}, ["[0.1, 1]", "anew", "activity = 0.5"], []),
        ("pedestrian", {}, ["36.814", "5.6 Hz", "speed_m_per_s = 0.83"], ["exponent", "fixed for"]),
        ("urban", {}, ["7 hexagonal sites", "ln(0.01 + r)", "indoor_share = 0.8"], ["3000"]),
        ("two-ue", {}, ["written out", "fading = none"], ["at random", "Rayleigh"]),
    ],
)
def test_the_method_says_what_the_settings_say(reported, scenario, settings, said, unsaid):
    text = result_method(
        [reported[0].to_dict() | {"settings": load_scenario(scenario, **settings).to_dict()}], 10
    )
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_suites_score_is_the_mean_of_its_tasks_columns():
    suite([], out="suite", progress=False)
    parts = build_report([Path("suite")]).parts
    scores, *tasks = (parts[f"suite_{name}"] for name in ("scores", "tasks-1", "tasks-2"))
    assert all(table.row_names == scores.row_names for table in tasks)
    assert len(scores.row_names) > 3
    for row in range(len(scores.row_names)):
        gaps = [cell.mean for table in tasks for cell in table.row(row)]
        assert len(gaps) == 10
        assert scores.row(row)[0].mean == pytest.approx(np.mean(gaps))


def write_run(folder, curve, bdt=0.5, **options):
    create_run(Path(folder), build_config({"steps": 100, **options}), load_scenario())
    lines = "".join(f"{steps},1,{utility},{bdt},1\n" for steps, utility in curve.items())
    Path(folder, "curve.csv").write_text(
        f"steps,seconds,validation_utility,bdt_utility,format_version\n{lines}"
    )


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, "changes of reward", "gradient"),
        ({"algorithm": "bptt"}, "keeps its best", "the reward is"),
        ({"algorithm": "adaptive", "hyperparameters": {"mix": True}}, "keeps its last", "keeps its best"),
    ],
)
def test_the_method_says_how_each_learner_learns(options, said, unsaid):
    write_run("run", {0: 0.1, 100: 0.2}, **options)
    paragraph = build_report([Path("run")]).parts["run_training"]
    assert said in paragraph and unsaid not in paragraph


def test_a_learning_curve_is_the_mean_over_seeds_with_students_band():
    write_run("set/seed-0", {0: 0.1, 50: 0.4, 100: 0.7})
    write_run("set/seed-1", {0: 0.2, 50: 0.6, 100: 0.8}, seed=1)
    write_run("set/seed-2", {0: 0.3, 100: 0.7}, seed=2)
    write_run("lone", {0: 0.1, 100: 0.2})
    write_run("elsewhere", {0: 0.1, 100: 0.2}, bdt=0.9)
    parts = build_report([Path("set"), Path("elsewhere"), Path("lone")]).parts
    assert list(curves(parts["learning_curves"])) == ["set", "lone", "bdt"]
    assert list(curves(parts["learning-2_curves"])) == ["elsewhere", "bdt"]
    halfway = stats.ttest_1samp([0.4, 0.6, 0.5], 0).confidence_interval()
    assert_allclose(curves(parts["learning_curves"])["set"].y[1], [0.5, *halfway])
    assert "in 3 runs of 100 steps" in parts["set_training"]

    write_run("set/seed-3", {0: 0.1, 50: 0.2}, seed=3)
    with pytest.warns(UserWarning, match="50 of 100 steps"):
        assert list(curves(build_report([Path("set")]).parts["learning_curves"])["set"].x) == [0, 50]
    write_run("set/seed-4", {0: 0.1, 100: 0.2}, algorithm="a2c")
    with pytest.warns(UserWarning), pytest.raises(InputError, match=r"differs from .* in algorithm"):
        build_report([Path("set")])


def test_a_closing_benchmark_is_shown_only_while_it_is_of_the_runs_weights():
    write_run("run", {0: 0.1, 100: 0.2})
    shipped = ROOT / "agents/policies/neural/weights"
    shutil.copy(shipped / "ppo.safetensors", "run/policy.safetensors")
    benchmark("paper", ["run"], **QUIET, **FEW).save("run/benchmark", plot=False)
    assert "run_utility" in build_report([Path("run")]).parts
    shutil.copy(shipped / "learned.safetensors", "run/policy.safetensors")
    assert "run_utility" not in build_report([Path("run")]).parts


def test_a_released_result_gives_its_tables_and_says_why_it_has_no_cdf():
    stored = ROOT / "tests/project/stored/1-result"
    with pytest.warns(UserWarning, match="no CDFs"):
        parts = build_report([stored]).parts
    table = parts["1-result_utility"]
    means = {name: cell.mean for name, cell in zip(table.row_names, table.columns[0].cells, strict=True)}
    assert means["bdt"] == pytest.approx(
        json.loads((stored / "results.json").read_text())["policies"]["bdt"]["utility"]["mean"]
    )
    assert len(means) == len(load_result(stored).episodes)


def test_bad_folders_are_refused_before_anything_is_written(reported, hetnet):
    assert "no result, run or set" in hetnet("report", "nowhere", "--out", "out", status=2).err
    write_run("run", {0: "x"})
    assert "curve.csv: is missing or damaged" in hetnet("report", "run", "--out", "out", status=2).err
    assert "never overwritten" in hetnet("report", "run", "--out", reported[1], status=2).err
    assert not Path("out").exists()
