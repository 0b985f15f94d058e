// Fills the charts with the picked UE or station, or with the whole network.

const MAX_CHARTS_IN_A_ROW = 5;
const AXES_PX = { width: 48, height: 24 }; // This much of a chart is taken by its axes.
const LETTER_PX = { width: 5.5, height: 11 }; // This is the size of a letter in a station's label.

function startCharts(replay, policies, lastStep, onStep) {
  const steps = count(lastStep + 1);
  let picked = WHOLE_NETWORK;
  let shown = [];

  function suitsPick(chart) {
    if (chart.view !== picked.view || chart.slot === null) {
      return chart.view === picked.view;
    }
    // A fixed-target UE has only one link, and hears no bits.
    const isAgent = picked.item < replay.nAgents;
    return isAgent || (chart.slot === 0 && chart.kind !== "bits");
  }

  function linkOf(chart) {
    return linksOf(picked, policies[0], 0)[chart.slot];
  }

  /** Return, for each policy, the station that the chart's link has at each step. */
  function stationsOf(chart) {
    const link = linkOf(chart);
    return policies.map((tables) => steps.map((step) => cell(tables.link.station, step, link)));
  }

  /** Return, for each policy, a column of the chart's table at each step. */
  function seriesOf(chart, column) {
    const item = chart.slot === null ? picked.item : linkOf(chart);
    const stations = chart.slot !== null && chart.table === "station" ? stationsOf(chart) : null;
    return policies.map((tables, policy) =>
      steps.map((step) => cell(tables[chart.table][column], step, stations?.[policy][step] ?? item)),
    );
  }

  /** Give each policy's series its colour. If they are all the same, one in black stands for them. */
  function colored(series) {
    if (series.every((values) => values.every((value, step) => value === series[0][step]))) {
      return [{ values: series[0], color: replay.ink }];
    }
    return series.map((values, policy) => ({ values, color: replay.policyColors[policy] }));
  }

  /** Return each stretch of steps that a link spends with one station. Its ends lie between two steps. */
  function staysOf(chart) {
    if (chart.slot === null) {
      return [];
    }
    return colored(stationsOf(chart)).flatMap(({ values, color }, row) => {
      const firsts = steps.filter((step) => values[step] !== values[step - 1]);
      return firsts.map((first, number) => {
        const end = firsts[number + 1] ?? steps.length;
        return { station: values[first], start: first - 0.5, end: end - 0.5, color, row };
      });
    });
  }

  /** A title names a station only if the whole chart is about that one. */
  function titleOf({ slot, title, stays }) {
    if (slot === null) {
      return title;
    }
    const station = stays.length === 1 ? ` to ${replay.stationNames[stays[0].station]}` : "";
    return `Link ${slot + 1}${station}: ${title}`;
  }

  function fill(chart) {
    const curves = seriesOf(chart, chart.column);
    const capacities = chart.kind === "load" ? seriesOf(chart, "capacity_mbps") : null;
    const stations = chart.slot === null ? null : stationsOf(chart);
    const data = { step: steps };
    curves.forEach((values, policy) => {
      data[`policy_${policy}`] = values;
      data[`note_${policy}`] = steps.map((step) => {
        const capacity = capacities ? `of ${Number(capacities[policy][step].toPrecision(4))} ` : "";
        return capacity + (stations ? `at ${replay.stationNames[stations[policy][step]]}` : "");
      });
    });
    chart.curves.data = data;

    const lines = capacities ? colored(capacities) : [];
    chart.capacities.data = {
      xs: lines.map(() => steps),
      ys: lines.map((line) => line.values),
      color: lines.map((line) => line.color),
    };
    const handovers = chart.stays.filter((stay) => stay.start > 0);
    chart.handovers.data = {
      x: handovers.map((stay) => stay.start),
      color: handovers.map((stay) => stay.color),
      alpha: handovers.map(() => Math.max(Math.min(10 / handovers.length, 1), 0.25)), // Many would hide the curves.
    };
    if (chart.kind !== "bits") {
      fitHeight(chart, [...curves, ...(capacities ?? [])].flat());
    }
  }

  function hasLabels(chart) {
    return chart.kind === "load" && chart.stays.length > 1;
  }

  function plotSizePx(chart) {
    const box = element(chart.name).querySelector(".chart");
    return { width: box.clientWidth - AXES_PX.width, height: box.clientHeight - AXES_PX.height };
  }

  /** Fit the y axis to the values, with room above them for the stations' labels. */
  function fitHeight(chart, values) {
    const start = chart.column === "utility" ? values[0] : 0; // Only utility has no natural zero.
    const known = values.filter(Number.isFinite);
    const low = known.reduce((a, b) => Math.min(a, b), start);
    const high = known.reduce((a, b) => Math.max(a, b), start);
    const span = high - low || 1;
    const labelsPx = hasLabels(chart) ? (chart.stays.at(-1).row + 1) * LETTER_PX.height : 0;
    const labelsShare = labelsPx / Math.max(plotSizePx(chart).height, 2 * labelsPx, 1);
    chart.figure.y_range.setv({ start: low - 0.05 * span, end: low + (1.05 * span) / (1 - labelsShare) });
  }

  /** Name the station of each stay that is wide enough. A zoom or the tooltip gives the others. */
  function labelStays(chart) {
    const { start, end } = replay.stepRange;
    const pxPerStep = plotSizePx(chart).width / (end - start);
    const labels = (hasLabels(chart) ? chart.stays : [])
      .map((stay) => ({ ...stay, x: Math.max(stay.start, start), text: replay.stationLabels[stay.station] }))
      .filter((label) => (Math.min(label.end, end) - label.x) * pxPerStep > label.text.length * LETTER_PX.width);
    chart.station_labels.data = {
      x: labels.map((label) => label.x),
      y: labels.map(() => chart.figure.y_range.end),
      y_offset: labels.map((label) => label.row * LETTER_PX.height),
      text: labels.map((label) => label.text),
      color: labels.map((label) => label.color),
    };
  }

  function show(choice) {
    picked = choice;
    shown = replay.charts.filter(suitsPick).map((chart) => ({ ...chart, stays: staysOf(chart) }));
    element("capacity").hidden = !shown.some((chart) => chart.kind === "load");
    element("handover").hidden = !shown.some((chart) => chart.stays.some((stay) => stay.start > 0));
    const nRows = Math.ceil(shown.length / MAX_CHARTS_IN_A_ROW);
    element("charts").style.setProperty("--chart-columns", Math.ceil(shown.length / nRows));
    replay.charts.forEach((chart) => (element(chart.name).hidden = true));
    shown.forEach((chart, place) => {
      const panel = element(chart.name);
      panel.hidden = false;
      panel.style.order = place;
      panel.classList.toggle("of-whole-ue", chart.table === "ue");
      panel.querySelector("figcaption").textContent = titleOf(chart);
    });
    shown.forEach(fill); // These two measure the panels, so all must be in their places.
    shown.forEach(labelStays);
  }

  function showStep(step) {
    shown.forEach((chart) => (chart.cursor.location = step));
  }

  for (const figure of new Set(replay.charts.map((chart) => chart.figure))) {
    figure.on_event("tap", (click) => onStep(Math.min(Math.max(Math.round(click.x), 0), lastStep)));
    figure.toolbar.active_drag.active = !IS_TOUCH;
  }
  replay.stepRange.change.connect(() => shown.forEach(labelStays));
  window.addEventListener("resize", () => shown.forEach(labelStays));
  return { show, showStep };
}
