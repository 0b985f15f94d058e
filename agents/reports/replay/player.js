// Plays a replay. Bokeh draws, zooms and shows tooltips; this script only chooses the data that it shows.
// page.py builds `replay`, and tables.py describes its tables, whose columns are arrays [step, item].
"use strict";

const PICK_RADIUS_PX = 16;

/** Return a column's value. A column that never changes has only one row. */
function cell(column, step, item) {
  const [nRows, nItems] = column.shape;
  return column[Math.min(step, nRows - 1) * nItems + item];
}

function count(length) {
  return Array.from({ length }, (_, index) => index);
}

function startPlayer(replay) {
  const { network, policies, maps, charts, names } = replay;
  const element = (id) => document.getElementById(id);
  const slider = element("step");
  const lastStep = Number(slider.max);
  const steps = count(lastStep + 1);
  const links = count(network.link.ue.shape[1]);
  let picked = { view: "network", item: 0 };
  let shownCharts = [];
  let timer = null;

  /** Return the links that the picked UE or station has at a step. */
  function pickedLinks(step) {
    const owner = network.link[picked.view];
    return owner ? links.filter((link) => cell(owner, step, link) === picked.item) : [];
  }

  function showStep(step) {
    slider.value = step;
    element("clock").textContent = `step ${step}, ${((step * replay.stepMs) / 1000).toLocaleString("en")} s`;
    maps.forEach((map, policy) => fillMap(map, policies[policy], step));
    markPicked(step);
    for (const chart of shownCharts) {
      chart.cursor.location = step;
      element(chart.name).querySelector("figcaption").textContent = titleOf(chart, step);
    }
  }

  function titleOf(chart, step) {
    if (chart.slot === null) {
      return chart.title;
    }
    const station = cell(network.link.station, step, linkOf(chart));
    return `Link ${chart.slot + 1} to ${names.station[station]}: ${chart.title}`;
  }

  function fillMap(map, tables, step) {
    for (const [table, source] of Object.entries(map.sources)) {
      const data = { ...source.data };
      for (const [name, column] of Object.entries({ ...network[table], ...tables[table] })) {
        if (name in data) {
          data[name] = count(column.shape[1]).map((item) => cell(column, step, item));
        }
      }
      source.data = data;
    }
  }

  function markPicked(step) {
    const items = picked.view === "network" ? [] : [picked.item];
    const marked = (name) => items.map((item) => maps[0].sources[picked.view].data[name][item]);
    replay.picked.data = { x: marked("x"), y: marked("y"), label: marked("label") };
    const ends = (name) => pickedLinks(step).map((link) => cell(network.link[name], step, link));
    replay.pickedLinks.data = { x0: ends("x0"), y0: ends("y0"), x1: ends("x1"), y1: ends("y1") };
  }

  function pick(view, item) {
    picked = { view, item };
    element("pick").value = `${view} ${item}`;
    element("capacity").hidden = view === "network";
    shownCharts = charts.filter(suitsPick);
    charts.forEach((chart) => (element(chart.name).hidden = true));
    shownCharts.forEach(showChart);
    showStep(Number(slider.value));
  }

  function linkOf(chart) {
    return pickedLinks(0)[chart.slot];
  }

  function suitsPick(chart) {
    if (chart.view !== picked.view || chart.slot === null) {
      return chart.view === picked.view;
    }
    // A fixed-target UE has only one link, and hears no bits.
    const isAgent = picked.item < replay.nAgents;
    return isAgent || (chart.slot === 0 && chart.kind !== "bits");
  }

  /** Return the item of its table that a chart shows at each step. A handover changes a link's station. */
  function itemsOf(chart) {
    if (chart.slot === null) {
      return steps.map(() => picked.item);
    }
    const link = linkOf(chart);
    return steps.map((step) => (chart.table === "link" ? link : cell(network.link.station, step, link)));
  }

  function showChart(chart) {
    element(chart.name).hidden = false;
    element(chart.name).style.gridArea = chart.gridArea;
    const items = itemsOf(chart);
    const series = (column) => steps.map((step) => cell(column, step, items[step]));
    const curves = {};
    policies.forEach((tables, policy) => {
      curves[`policy_${policy}`] = series(tables[chart.table][chart.column]);
    });
    if (chart.kind === "load") {
      curves.capacity = series(network.station.capacity_mbps);
    }
    chart.source.data = { step: steps, ...curves };
    if (chart.kind !== "bits") {
      // Only utility has no natural zero.
      const values = [...Object.values(curves).flat(), ...(chart.column === "utility" ? [] : [0])];
      const low = values.reduce((a, b) => Math.min(a, b));
      const high = values.reduce((a, b) => Math.max(a, b));
      const span = high - low || 1;
      chart.figure.y_range.setv({ start: low - 0.05 * span, end: low + 1.05 * span });
    }
  }

  /** Pick what lies nearest to a click on a map, or the whole network if nothing is near. */
  function pickNear(map, click) {
    const pxPerM = map.figure.inner_width / (map.figure.x_range.end - map.figure.x_range.start);
    let nearest = { view: "network", item: 0, gapPx: PICK_RADIUS_PX };
    for (const view of ["ue", "station"]) {
      const data = map.sources[view].data;
      for (const item of count(names[view].length)) {
        const gapPx = Math.hypot(
          (data.x[item] - click.x) * pxPerM + (data.middle_x_px?.[item] ?? 0),
          (data.y[item] - click.y) * pxPerM + (data.middle_y_px?.[item] ?? 0),
        );
        if (gapPx < nearest.gapPx) {
          nearest = { view, item, gapPx };
        }
      }
    }
    pick(nearest.view, nearest.item);
  }

  function play() {
    element("play").textContent = "Pause";
    timer = setTimeout(advance, 1000 / Math.max(Number(element("fps").value), 0.1));
  }

  function advance() {
    const step = Math.min(Number(slider.value) + 1, lastStep);
    if (step < lastStep) {
      play();
    } else {
      pause();
    }
    showStep(step);
  }

  function pause() {
    element("play").textContent = "Play";
    clearTimeout(timer);
    timer = null;
  }

  element("play").onclick = () => {
    if (timer !== null) {
      pause();
      return;
    }
    showStep(Number(slider.value) % lastStep); // From the end, it starts again.
    play();
  };
  slider.oninput = () => showStep(Number(slider.value));
  element("reset-zoom").onclick = () => replay.ranges.forEach((range) => range.reset());
  element("pick").onchange = (event) => {
    const [view, item] = event.target.value.split(" ");
    pick(view, Number(item));
  };
  for (const map of maps) {
    map.figure.on_event("tap", (click) => pickNear(map, click));
  }
  for (const figure of new Set(charts.map((chart) => chart.figure))) {
    figure.on_event("tap", (click) => showStep(Math.min(Math.max(Math.round(click.x), 0), lastStep)));
  }
  pick("network", 0);
  element("controls").disabled = false;
}
