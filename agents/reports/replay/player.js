// Plays a replay. Bokeh draws and shows tooltips; these scripts only choose the data that it shows.
// page.py builds `replay`, and tables.py describes its tables, whose columns are arrays [step, item].
// A pick is a view, which is "network", "ue" or "station", and the number of an item in that table.
"use strict";

const WHOLE_NETWORK = { view: "network", item: 0 };
// On a touch screen, a figure that takes drags keeps the page from being scrolled.
const IS_TOUCH = matchMedia("(pointer: coarse)").matches;

function element(id) {
  return document.getElementById(id);
}

function count(length) {
  return Array.from({ length }, (_, index) => index);
}

/** Return a column's value. A column that never changes has only one row. */
function cell(column, step, item) {
  const [nRows, nItems] = column.shape;
  return column[Math.min(step, nRows - 1) * nItems + item];
}

/** Return the links that the picked UE or station has at a step. */
function linksOf(picked, tables, step) {
  const owner = tables.link[picked.view];
  return owner ? count(owner.shape[1]).filter((link) => cell(owner, step, link) === picked.item) : [];
}

/** Return one policy's whole tables. The page stores once what all the policies share. */
function joinTables(shared, own) {
  return Object.fromEntries(Object.keys(shared).map((table) => [table, { ...shared[table], ...own[table] }]));
}

function startPlayer(replay) {
  const slider = element("step");
  const speed = element("fps");
  const lastStep = Number(slider.max);
  const policies = replay.ownTables.map((own) => joinTables(replay.sharedTables, own));
  const maps = startMaps(replay, policies, pick);
  const charts = startCharts(replay, policies, lastStep, showStep);
  let picked = WHOLE_NETWORK;
  let stepsPerSecond = Number(speed.defaultValue);
  let timer = null;

  function showStep(step) {
    slider.value = step;
    element("clock").textContent = `step ${step}, ${((step * replay.stepMs) / 1000).toLocaleString("en")} s`;
    maps.showStep(step, picked);
    charts.showStep(step);
  }

  function pick(choice) {
    picked = choice;
    element("pick").value = `${picked.view} ${picked.item}`;
    charts.show(picked);
    showStep(Number(slider.value));
  }

  function play() {
    element("play").textContent = "Pause";
    clearTimeout(timer);
    timer = setTimeout(advance, 1000 / stepsPerSecond);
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
  // A speed that cannot be played, such as 0, leaves the last one in force.
  speed.oninput = () => {
    if (speed.validity.valid) {
      stepsPerSecond = speed.valueAsNumber;
    }
    if (timer !== null) {
      play(); // Otherwise the wait that the old speed set would have to run out.
    }
  };
  speed.onblur = () => (speed.value = stepsPerSecond);
  element("zoom-in").onclick = () => maps.zoomBy(2);
  element("zoom-out").onclick = () => maps.zoomBy(0.5);
  element("reset-zoom").onclick = () => {
    maps.resetZoom();
    replay.stepRange.reset();
  };
  element("pick").onchange = (event) => {
    const [view, item] = event.target.value.split(" ");
    pick({ view, item: Number(item) });
    maps.revealPicked();
  };
  pick(WHOLE_NETWORK);
  element("controls").disabled = false;
}
